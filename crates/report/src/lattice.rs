//! The parameters at which a patch is sampled for the eye.

use cotree_spline::following;
use cotree_spline::nurbs::Nurbs;

/// How many chords follow the patch's edges along a direction to within a `tolerance`. A chord's error falls with its square.
pub(crate) fn chords_along(map: &Nurbs, direction: usize, tolerance: f64) -> usize {
    /// For each span of the map. Far air is curved on a scale that no picture shows.
    const MOST_CHORDS: usize = 24;
    let knots = &map.knots[direction];
    let is_warped = !map.is_affine() && knots.degree() > 1;
    if !is_warped {
        return 1;
    }
    let [first, second] = following(direction);
    let mut sagitta: f64 = 0.0;
    for ends in knots.breaks().windows(2) {
        for corner in [[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]] {
            let [start, middle, end] = [ends[0], 0.5 * (ends[0] + ends[1]), ends[1]].map(|parameter| {
                let mut parameters = [parameter; 3];
                [parameters[first], parameters[second]] = corner;
                map.at(parameters).position
            });
            // `max` passes over an edge that has shrunk to a point.
            sagitta = sagitta.max((middle - start).cross((end - start).unit()).norm());
        }
    }
    ((sagitta / tolerance).sqrt().ceil() as usize).clamp(1, MOST_CHORDS) * knots.element_count()
}

/// Without the breaks that lie nearer than `least_gap` to an earlier one or to the end.
pub(crate) fn thinned(breaks: &[f64], least_gap: f64) -> Vec<f64> {
    let mut kept = vec![0.0];
    for &parameter in breaks.iter().filter(|&&parameter| 0.0 < parameter && parameter < 1.0 - least_gap) {
        if parameter - kept[kept.len() - 1] >= least_gap {
            kept.push(parameter);
        }
    }
    kept.push(1.0);
    kept
}
