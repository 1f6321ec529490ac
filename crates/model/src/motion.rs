//! What makes a device a rotating machine: its rotor, and the symmetry that its user states.

use cotree_support::Sign;

/// The name of the body that is all that turns.
pub const ROTOR: &str = "rotor";

/// All within a cylinder about z turns.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotor {
    /// Of that cylinder, in metres.
    pub radius: f64,
    /// In degrees, anticlockwise, as the report gives it.
    pub angle: f64,
    /// In rad/s. It turns a sweep over the angle into a course in time.
    pub speed: Option<f64>,
}

impl Rotor {
    /// The angle without whole turns.
    pub fn radians(self) -> f64 {
        (self.angle % 360.0).to_radians()
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct StatedSymmetry {
    /// Plane boundaries in which the device is its own mirror image.
    pub mirrors: Vec<String>,
    pub sectors: Sectors,
    /// The two boundaries at which a geometry file that holds one sector ends.
    pub cuts: Option<[String; 2]>,
}

/// How the device repeats round z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sectors {
    pub count: usize,
    /// Whether the field has the opposite sign in the next sector.
    pub is_antiperiodic: bool,
}

impl Default for Sectors {
    fn default() -> Self {
        Self { count: 1, is_antiperiodic: false }
    }
}

impl Sectors {
    /// Of one sector, in degrees.
    pub fn angle(self) -> f64 {
        360.0 / self.count as f64
    }

    /// The factor on the field from one sector to the next.
    pub fn sign(self) -> Sign {
        Sign::minus_if(self.is_antiperiodic)
    }
}
