//! The core loss of a machine, from static fields at a row of the rotor's angles. The speed makes times of those.
//!
//! Each angle may have another mesh. So the field is read at points that are fixed in the steel, and those of the rotor turn with it. A run of
//! angles must end with the field that it began with, or with its opposite, which makes it half a period.

use super::core::{Core, Heat, lossy_regions};
use super::course::{Course, Node};
use super::cycle::Cycle;
use crate::Field;
use cotree_fem::Problem;
use cotree_model::Region;
use cotree_support::text::percent;
use cotree_support::{Parallel, Vec3};

/// The field may end this share of its swing away from where it began.
const LARGEST_MISMATCH: f64 = 0.1;

/// A quadrature point of a core.
struct Spot {
    /// As it lies at the angle 0.
    position: Vec3,
    /// With those of its images.
    volume: f64,
    turns: bool,
}

/// One region over the angles so far.
struct Record {
    name: String,
    region: Region,
    spots: Vec<Spot>,
    /// For the finest mesh and the one before it, each angle and each spot.
    b: [Vec<Vec<Vec3>>; 2],
}

pub struct TurningLosses {
    records: Vec<Record>,
    /// In seconds.
    times: Vec<f64>,
}

/// The mean loss of one region.
pub struct TurningLoss {
    pub region: String,
    /// Its value and its uncertainty, in watts. Nothing, if the angles make no period.
    pub watts: Option<[f64; 2]>,
    pub warnings: Vec<String>,
}

fn spots_of(problem: &Problem<'_>, name: &str) -> Vec<Spot> {
    let mesh = problem.mesh;
    let radius = problem.model.rotor.map_or(0.0, |rotor| rotor.radius);
    let mut spots = Vec::new();
    for (id, region) in mesh.regions.entries() {
        let copies =
            problem.symmetry.images.len() as f64 * mesh.mean_over_sectors(name, |other| f64::from(other == id));
        for patch in region.members.iter().filter(|_| copies > 0.0).map(|&patch| &mesh.patches[patch]) {
            for map in patch.grid(0).slabs().map(|slab| patch.map.on(&slab)) {
                spots.extend((0..map.size()).map(|point| {
                    let position = map.positions.at(point);
                    Spot {
                        position,
                        volume: copies * map.volume_at(point),
                        turns: position[0].hypot(position[1]) < radius,
                    }
                }));
            }
        }
    }
    spots
}

impl Spot {
    /// In its own frame.
    fn flux_density(&self, field: &Field<'_>) -> Vec3 {
        let angle = field.problem.model.rotor.filter(|_| self.turns).map_or(0.0, |rotor| rotor.angle);
        let location = field.locations(self.position.turned_about_z(angle)).next();
        location.map_or(Vec3::ZERO, |location| field.b_at(location).turned_about_z(-angle))
    }
}

impl Record {
    /// The sign with which the field comes back, and by what share of its swing it misses that.
    fn closure(&self) -> (f64, f64) {
        let rows = &self.b[0];
        let distance = |row: &[Vec3], sign: f64| {
            let pairs = self.spots.iter().zip(row.iter().zip(&rows[0]));
            pairs.map(|(spot, (&b, &first))| spot.volume * (b - first * sign).norm().powi(2)).sum::<f64>().sqrt()
        };
        let [same, opposite] = [1.0, -1.0].map(|sign| distance(&rows[rows.len() - 1], sign));
        let swing = rows.iter().map(|row| distance(row, 1.0)).fold(f64::MIN_POSITIVE, f64::max);
        if same <= opposite { (1.0, same / swing) } else { (-1.0, opposite / swing) }
    }

    fn loss(&self, times: &[f64]) -> TurningLoss {
        let (sign, mismatch) = self.closure();
        let region = self.name.clone();
        let Some(law) = self.region.core_loss.as_ref().filter(|_| mismatch <= LARGEST_MISMATCH) else {
            let warning = format!(
                "region `{region}` has no core loss, since its field ends {} % of its swing from where it began; sweep over half an electrical period or a whole one, with both ends",
                percent(mismatch)
            );
            return TurningLoss { region, watts: None, warnings: vec![warning] };
        };
        let signs = if sign > 0.0 { &[1.0][..] } else { &[1.0, -1.0] };
        let since_start = |time: f64| (time - times[0]).abs();
        let span = since_start(times[times.len() - 1]);
        let all_times = (0..signs.len())
            .flat_map(|half| times[1..].iter().map(move |&time| half as f64 * span + since_start(time)));
        let nodes = Vec::from_iter(all_times.enumerate().map(|(place, time)| Node { time, place, is_a_kink: false }));
        let cycle = Cycle::Sampled(Course::new(&nodes));
        let halved = cycle.halved();
        let core = Core { region: &self.region, law, cycle: &cycle, halved: halved.as_ref() };
        let [fine, coarse] = self.b.each_ref().map(|rows| {
            let at_spot = |spot: usize| {
                let b = signs.iter().flat_map(|&sign| rows[1..].iter().map(move |row| row[spot] * sign));
                core.heat(self.spots[spot].volume, b)
            };
            (0..self.spots.len()).map_on_threads(at_spot).sum::<Heat>()
        });
        // Few angles hide the harmonics of the slots, so the whole difference counts.
        let of_angles = (fine.whole - fine.of_fewer_times).abs();
        let uncertainty = (fine.whole - coarse.whole).abs() + of_angles + mismatch * fine.whole;
        let warnings = core.warnings(&region, fine);
        TurningLoss { region, watts: Some([fine.whole, uncertainty]), warnings }
    }
}

impl TurningLosses {
    /// With the quadrature points of this problem's mesh.
    pub fn new(problem: &Problem<'_>) -> Self {
        let record = |(name, (region, _)): (&String, (&Region, _))| Record {
            name: name.clone(),
            region: region.clone(),
            spots: spots_of(problem, name),
            b: Default::default(),
        };
        Self { records: lossy_regions(problem).into_iter().map(record).collect(), times: Vec::new() }
    }

    /// The next angle: its finest field, and that of the level before.
    pub fn add(&mut self, fields: [&Field<'_>; 2]) {
        let Some((angle, Some(speed))) = fields[0].problem.model.rotor.map(|rotor| (rotor.angle, rotor.speed)) else {
            return;
        };
        self.times.push(angle.to_radians() / speed);
        for record in &mut self.records {
            for (rows, field) in record.b.iter_mut().zip(fields) {
                rows.push(record.spots.iter().map_on_threads(|spot| spot.flux_density(field)).collect());
            }
        }
    }

    /// It needs three angles that rise or fall.
    pub fn losses(&self) -> Vec<TurningLoss> {
        self.records.iter().filter(|_| self.times.len() >= 3).map(|record| record.loss(&self.times)).collect()
    }
}
