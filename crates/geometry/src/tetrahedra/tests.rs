use super::*;
use cotree_support::Reporter;

/// A grid of boxes between these planes, each cut into six tetrahedra round its diagonal. A box's layer along z is its owner.
fn grid(planes: [&[f64]; 3]) -> CurvedMesh {
    const ORDERS: [[usize; 3]; 6] = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let dims = planes.map(<[f64]>::len);
    let mut cells = Vec::new();
    for first in cotree_spline::indices(dims.map(|count| count - 1)) {
        for order in ORDERS {
            let mut corners = [first; 4];
            for step in 0..3 {
                corners[step + 1] = corners[step];
                corners[step + 1][order[step]] += 1;
            }
            let nodes = corners.map(|index| cotree_spline::flat(dims, index) as u32);
            let map = CubicMap::straight(corners.map(|index| Vec3::from_fn(|axis| planes[axis][index[axis]])));
            cells.push(Cell::new(nodes, map, first[2] as i64, cells.len()));
        }
    }
    CurvedMesh::new(cells, cotree_spline::volume(dims))
}

fn straight_volume(mesh: &CurvedMesh) -> f64 {
    mesh.cells.iter().map(|cell| determinant(cell.map.chords()).abs() / 6.0).sum()
}

fn outer_area(mesh: &CurvedMesh) -> f64 {
    let faces = (0..mesh.cells.len()).flat_map(|cell| (0..4).map(move |face| (cell, face)));
    let area = |(cell, face): (usize, usize)| {
        let [a, b, c] = FACES[face].map(|corner| mesh.cells[cell].map.0[corner]);
        0.5 * (b - a).cross(c - a).norm()
    };
    faces.filter(|&(cell, face)| mesh.beyond(cell, face).is_none()).map(area).sum()
}

fn is_folded(cell: &Cell) -> bool {
    let at = |point| determinant(cell.map.tangents(&simplex::term_gradients(point))) / cell.reference;
    simplex::lattice(4, 9).into_iter().any(|point| at(point) <= 0.0)
}

#[test]
fn refinement_towards_a_point_keeps_the_volume_and_leaves_no_hanging_face() {
    let mut mesh = grid([&[0.0, 1.0, 2.0]; 3]);
    let spot = Vec3([1.0; 3]);
    mesh.refine_towards(&[(spot, 0.05)], 0.5);
    assert!((straight_volume(&mesh) - 8.0).abs() < 1e-12);
    assert!((outer_area(&mesh) - 24.0).abs() < 1e-12);
    let at_the_spot = mesh.cells.iter().filter(|cell| cell.map.0[..4].contains(&spot));
    assert!(at_the_spot.flat_map(|cell| &cell.map.0[..4]).all(|&corner| (corner - spot).norm() < 0.11));
}

#[test]
fn cells_that_a_curved_border_folds_are_unfolded_and_the_border_stays() {
    const BULGE: Vec3 = Vec3([0.0, 0.0, 4.0 * 0.12]);
    let mut mesh = grid([&[0.0, 1.0, 2.0, 3.0], &[0.0, 1.0, 2.0, 3.0], &[-1.0, 0.0, 0.1, 1.0]]);
    for cell in &mut mesh.cells {
        cell.owner = cell.owner.min(1);
    }
    // From (1, 1, 0) to (2, 2, 0). Its middle rises through the thin layer above it.
    let edge = [[1, 1, 1], [2, 2, 1]].map(|index| cotree_spline::flat([4; 3], index) as u32);
    for (cell, own) in mesh.ring(edge) {
        mesh.cells[cell].map.0[FIRST_BEND + own] = BULGE;
    }
    assert!(mesh.cells.iter().any(is_folded));
    assert_eq!(mesh.untangle_or_lower(&Reporter::quiet()).unwrap(), 0);
    assert!(!mesh.cells.iter().any(is_folded));
    // Each of the two triangles of the area 1/2 has risen by λᵢ λⱼ times the bulge, whose mean is 1/12.
    assert!((mesh.volumes()[&0] - 9.0 - BULGE[2] / 12.0).abs() < 1e-12);
    assert!(mesh.ring(edge).into_iter().all(|(cell, own)| mesh.cells[cell].map.0[FIRST_BEND + own] == BULGE));
}

#[test]
fn a_small_thing_is_overlooked_by_a_far_larger_face_whether_it_is_near_a_node_or_not() {
    let mesh = grid([&[0.0, 100.0, 200.0], &[0.0, 100.0, 200.0], &[-100.0, 0.0, 100.0]]);
    let is_overlooked = |point: [f64; 3], size: f64| !mesh.overlooked(vec![(Vec3(point), size)], 1.2).is_empty();
    assert!(is_overlooked([100.0, 100.0, 3.0], 1.0) && is_overlooked([130.0, 160.0, 3.0], 1.0));
    assert!(!is_overlooked([130.0, 160.0, 3.0], 80.0));
}

#[test]
fn only_a_thin_gap_between_magnetic_parts_has_a_rim() {
    let rims = |gap: f64| {
        let mut mesh = grid([&[-1.0, 0.0, 1.0, 2.0], &[-1.0, 0.0, 1.0, 2.0], &[-1.0, 0.0, gap, 1.0 + gap]]);
        for cell in &mut mesh.cells {
            let is_in_the_column = |corner: &Vec3| (0..2).all(|axis| (0.0..=1.0).contains(&corner[axis]));
            if !cell.map.0[..4].iter().all(is_in_the_column) {
                cell.owner = 1;
            }
        }
        mesh.rims_of_thin_gaps(&|cell| cell.owner != 1)
    };
    let thin = rims(0.01);
    assert!(thin.len() >= 4 && thin.iter().all(|rim| (rim.gap - 0.01).abs() < 1e-9));
    assert!(rims(3.0).is_empty());
}
