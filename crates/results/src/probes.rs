//! `B` and `H` at a point, by the best of three ways that applies there:
//!
//! 1. the [integral over the sources](crate::source_integral), unless too much of it cancels, as it does within iron;
//! 2. the [mean over a ball](crate::ball);
//! 3. the mesh's own value, in saturating steel, in conductors and on borders.

use crate::Field;
use crate::ball::Balls;
use crate::field::{Location, Sample};
use crate::source_integral::SourceIntegral;
use cotree_model::{Law, MU_0};
use cotree_spline::Side;
use cotree_support::{Parallel, RegionId, Reporter, Result, Table, Vec3, refuse};
use std::sync::OnceLock;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Reading {
    pub b: Vec3,
    pub h: Vec3,
    /// The size that `B` would have if nothing cancelled at just this point.
    pub gross_b: f64,
    /// Between two regions the field jumps, and this is that in one of them.
    pub is_on_a_border: bool,
    /// On an edge of a part, the true field can be infinite.
    pub is_on_an_edge: bool,
    /// Whether it is an integral over the sources.
    pub is_integral: bool,
    /// Only in a conductor.
    pub current: Option<Current>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Current {
    pub density: Vec3,
    /// The strongest in its conductor.
    pub gross: f64,
}

#[derive(Clone, Copy, Debug)]
pub enum Effort {
    /// The mesh's own value.
    Least,
    /// The way whose error is least beside `|B|`, or beside this scale if that is larger.
    Best { scale: f64 },
}

impl Effort {
    pub(crate) const FOR_ONE_POINT: Self = Self::Best { scale: 0.0 };
}

/// The largest sizes in the middles of a region's patches.
#[derive(Clone, Copy, Default)]
struct Strongest {
    b: f64,
    j: f64,
}

pub struct Prober<'a> {
    field: &'a Field<'a>,
    source_integral: Option<SourceIntegral<'a>>,
    balls: Balls<'a>,
    strongest: OnceLock<Table<RegionId, Strongest>>,
}

impl<'a> Prober<'a> {
    pub fn new(field: &'a Field<'a>, source_integral: Option<SourceIntegral<'a>>) -> Self {
        Self { field, source_integral, balls: Balls::new(field), strongest: OnceLock::new() }
    }

    pub fn field(&self) -> &'a Field<'a> {
        self.field
    }

    fn strongest(&self) -> &Table<RegionId, Strongest> {
        let field = self.field;
        self.strongest.get_or_init(|| {
            let mut strongest = field.mesh.regions.map(|_| Strongest::default());
            for (id, patch) in field.mesh.patches.entries() {
                let Strongest { b, j } = &mut strongest[patch.region];
                *b = b.max(field.b_within(id, [0.5; 3]).norm());
                *j = j.max(field.j_within(id, [0.5; 3]).norm());
            }
            strongest
        })
    }

    /// A field that is this weak beside the model's strongest is what is left of a cancellation.
    fn least_gross(&self) -> f64 {
        const SHARE: f64 = 1e-4;
        SHARE * self.strongest().iter().map(|strongest| strongest.b).fold(0.0, f64::max)
    }

    fn sample(&self, point: Vec3) -> Result<Sample> {
        match self.field.sample(point)? {
            Some(sample) => Ok(sample),
            None => refuse!("the probe at {} lies outside the mesh", self.field.mesh.position(point)),
        }
    }

    /// Whether the field jumps there.
    fn is_on_a_border(&self, sample: &Sample) -> bool {
        let materials = &self.field.problem.materials;
        sample.beyond.is_some_and(|beyond| !(materials[sample.region].is_air() && materials[beyond].is_air()))
    }

    /// A smooth border parts each point nearby from its opposite. An edge leaves some such pairs on one side, or has
    /// three regions round it.
    fn is_on_an_edge(&self, point: Vec3) -> bool {
        /// As a share of the patch. The locator takes far less for lying on a face.
        const STEP: f64 = 1e-3;
        /// None lies in a plane that parts are likely to have.
        const DIRECTIONS: [[f64; 3]; 4] = [[0.9, 1.0, 1.3], [-0.9, 1.0, 1.3], [0.9, -1.0, 1.3], [-0.9, -1.0, 1.3]];

        let field = self.field;
        let size = |patch| field.mesh.patches[patch].map.extents().into_iter().fold(f64::INFINITY, f64::min);
        let smallest = field.locations(point).map(|location| size(location.patch)).reduce(f64::min);
        let step = STEP * smallest.unwrap_or(0.0);
        let region_at =
            |point: Vec3| field.locations(point).next().map(|location| field.mesh.patches[location.patch].region);
        let pairs = DIRECTIONS.map(|direction| [step, -step].map(|way| region_at(point + Vec3(direction) * way)));
        let regions: std::collections::BTreeSet<_> = pairs.iter().flatten().flatten().collect();
        regions.len() > 2
            || pairs.iter().any(|[ahead, behind]| ahead == behind && (ahead.is_some() || field.mesh.is_without_air))
    }

    /// Where `B` is harmonic, but for wound coils.
    fn improved(&self, point: Vec3, sample: &Sample, scale: f64) -> Option<Reading> {
        let material = &self.field.problem.materials[sample.region];
        let Law::Linear { reluctivity } = material.law else { return None };
        let location = self.field.locations(point).next().filter(|_| self.balls.is_harmonic_in(sample.region))?;
        let remanence = location.mirrored(material.uniform_remanence().unwrap_or(Vec3::ZERO));
        let reading = |b: Vec3, gross_b: f64| Reading {
            b,
            h: (b - remanence) * reluctivity,
            gross_b,
            is_on_a_border: false,
            is_on_an_edge: false,
            is_integral: false,
            current: None,
        };

        let permeability = 1.0 / (MU_0 * reluctivity);
        if let Some(sum) = self
            .source_integral
            .as_ref()
            .filter(|_| !material.law.is_iron())
            .map(|source_integral| source_integral.at(point))
        {
            let b = remanence + sum.value * permeability;
            if sum.is_fit_for(b.norm().max(scale), permeability) {
                return Some(Reading { is_integral: true, ..reading(b, remanence.norm() + sum.gross * permeability) });
            }
        }
        self.balls.mean_at(point).map(|mean| reading(mean.b, mean.gross))
    }

    fn reading(&self, point: Vec3, sample: &Sample, effort: Effort) -> Reading {
        let is_on_a_border = self.is_on_a_border(sample);
        // Deep in a conductor, the currents near its surface cancel all.
        let in_conductor = self.field.current_at(point);
        let of_conductor = in_conductor.map(|(region, _)| self.strongest()[region]).unwrap_or_default();
        let current = in_conductor.map(|(_, density)| Current { density, gross: of_conductor.j });
        let has_currents = in_conductor.is_some_and(|(region, _)| {
            self.field.mesh.regions[region].members.iter().any(|&patch| self.field.conducts(patch))
        });
        let improved = match effort {
            Effort::Best { scale } if !is_on_a_border && !has_currents => self.improved(point, sample, scale),
            Effort::Best { .. } | Effort::Least => None,
        };
        let reading = improved.unwrap_or_else(|| Reading {
            b: sample.b,
            h: sample.h,
            gross_b: sample.gross_b,
            is_on_a_border,
            is_on_an_edge: is_on_a_border && self.is_on_an_edge(point),
            is_integral: false,
            current,
        });
        Reading { gross_b: reading.gross_b.max(self.least_gross()).max(of_conductor.b), ..reading }
    }

    /// Nothing, unless the air has no mesh. On a face of a magnet the integral has no value, so it is taken just beside it.
    pub fn in_free_space(&self, point: Vec3) -> Option<Reading> {
        /// As a share of the patch. The integral holds to a tenth of that.
        const STEP: f64 = 1e-3;
        const REACH: f64 = 0.03 * STEP;
        let source_integral = self.source_integral.as_ref().filter(|_| self.field.mesh.is_without_air)?;
        let mut place = point;
        let mut sum = source_integral.at(point);
        let is_on_a_border = !sum.value.is_finite();
        if is_on_a_border {
            let size = self.field.mesh.patches.iter().map(|patch| patch.map.bounds().diagonal()).fold(0.0, f64::max);
            // The integral gives up a little before the locator takes the point for lying on the face.
            let beside = |side: Side| point + Vec3::axis(side.normal()) * (side.outward() * REACH * size);
            let Location { patch, parameters, .. } =
                [point].into_iter().chain(Side::ALL.map(beside)).find_map(|near| self.field.locations(near).next())?;
            let inside = parameters.map(|parameter| parameter + STEP * (0.5 - parameter));
            place = point * 2.0 - self.field.mesh.patches[patch].map.at(inside).position;
            sum = source_integral.at(place);
        }
        let material = self.field.locations(place).next().map(|location| self.field.material(location.patch));
        let remanence = material.and_then(|material| material.uniform_remanence()).unwrap_or(Vec3::ZERO);
        let permeability = material.map_or(MU_0, |material| material.law.typical_reluctivity().recip());
        let h = sum.value / MU_0;
        Some(Reading {
            b: remanence + h * permeability,
            h,
            gross_b: remanence.norm() + sum.gross,
            is_on_a_border,
            is_on_an_edge: is_on_a_border && self.is_on_an_edge(point),
            is_integral: true,
            current: None,
        })
    }

    /// The cheapest `B` that there is. Nothing, outside the device.
    pub fn plain_b(&self, point: Vec3) -> Option<Vec3> {
        let on_mesh = || Some(self.field.b_at(self.field.locations(point).next()?));
        self.in_free_space(point).map(|reading| reading.b).or_else(on_mesh)
    }

    /// A point of a line, which is meant to cross borders.
    pub fn read(&self, point: Vec3, effort: Effort) -> Result<Reading> {
        self.in_free_space(point).map_or_else(|| Ok(self.reading(point, &self.sample(point)?, effort)), Ok)
    }

    fn warn_of(&self, point: Vec3, sample: &Sample, reading: &Reading, reporter: &Reporter) {
        let mesh = self.field.mesh;
        if let Some(beyond) = sample.beyond.filter(|_| reading.is_on_a_border) {
            let within = &mesh.regions[sample.region].name;
            reporter.warn(format!(
                "the probe at {} lies between `{within}` and `{}`, where the field jumps; its values are those in \
                 `{within}`",
                mesh.position(point),
                mesh.regions[beyond].name
            ));
        }
        if !reading.is_integral {
            cotree_mesh::far_wall::warn_of_probe(mesh, self.field.problem.model, point, reporter);
        }
    }

    /// Probes, each of which gets a warning on a border.
    pub fn probe(&self, points: &[Vec3], reporter: &Reporter) -> Result<Vec<Reading>> {
        let read = |&point: &Vec3| -> Result<(Option<Sample>, Reading)> {
            reporter.check_deadline()?;
            if let Some(reading) = self.in_free_space(point) {
                return Ok((None, reading));
            }
            let sample = self.sample(point)?;
            let reading = self.reading(point, &sample, Effort::FOR_ONE_POINT);
            Ok((Some(sample), reading))
        };
        let mut readings = Vec::new();
        for (&point, outcome) in points.iter().zip(points.iter().map_on_threads(read)) {
            let (sample, reading) = outcome?;
            match sample {
                Some(sample) => self.warn_of(point, &sample, &reading, reporter),
                None if reading.is_on_a_border => reporter.warn(format!(
                    "the probe at {} lies on a face of a magnet, where the field jumps; its values are those just outside",
                    self.field.mesh.position(point)
                )),
                None => {}
            }
            readings.push(reading);
        }
        Ok(readings)
    }
}
