//! Nédélec's edge functions of the first kind on the reference tetrahedron, without the gradients of higher order.
//!
//! At order `k`, their curls are all the polynomials of degree `k − 1` that have no divergence. With Whitney's functions
//! `wᵢⱼ = λᵢ grad λⱼ − λⱼ grad λᵢ`, they are made of these (Arnold, Falk and Winther):
//!
//! | Of | Functions | `q` is any monomial of the degree |
//! |---|---|---|
//! | The edge `i j` | `wᵢⱼ` | |
//! | The face `i j l` | `q λₗ wᵢⱼ`, `q λⱼ wᵢₗ` | `k − 2`, in the face's coordinates |
//! | The cell | `q λ₂ λ₃ w₀₁`, `q λ₁ λ₃ w₀₂`, `q λ₁ λ₂ w₀₃` | `k − 3` |
//!
//! Some combinations of a face's or the cell's functions are gradients. The eigenvectors of the Gram matrix of their curls tell those
//! from the rest, and only the rest is kept. That gauges all but Whitney's functions, which a tree on the edges gauges.
//!
//! A conductor gets all gradients back by a scalar potential of degree `k`. Its functions are the `λᵢ`, and on each edge, face and the
//! cell the monomials that have each of its coordinates as a factor.

use cotree_linalg::dense;
use cotree_spline::simplex::{self, Barycentric, EDGES, FACES, GRADIENTS};
use cotree_support::Vec3;
use faer::Mat;
use std::ops::Range;

/// A multiple of a product of powers of the barycentric coordinates, alone or times one of Whitney's functions.
#[derive(Clone, Copy)]
struct Generator {
    exponents: [usize; 4],
    factor: f64,
    edge: Option<[usize; 2]>,
}

/// What is wanted of a function at a point.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Quantity {
    /// That of a scalar function stands in the first component.
    Value,
    /// The curl of a vector function, or the gradient of a scalar one.
    Derivative,
}

fn factorial(number: usize) -> f64 {
    (2..=number).map(|factor| factor as f64).product()
}

impl Generator {
    /// It is scaled as a Bernstein polynomial is, so that all have about one size.
    fn new(exponents: [usize; 4], edge: Option<[usize; 2]>) -> Self {
        let factor = factorial(exponents.iter().sum()) / exponents.map(factorial).iter().product::<f64>();
        Self { exponents, factor, edge }
    }

    /// The same function of an edge, face or cell with other corners than the first.
    fn on(self, corners: &[usize]) -> Self {
        let mut exponents = [0; 4];
        for (place, &corner) in corners.iter().enumerate() {
            exponents[corner] = self.exponents[place];
        }
        Self { exponents, edge: self.edge.map(|ends| ends.map(|end| corners[end])), ..self }
    }

    /// The monomial and its gradient.
    fn monomial(&self, point: Barycentric) -> (f64, Vec3) {
        let mut value = self.factor;
        let mut gradient = Vec3::ZERO;
        for corner in 0..4 {
            for _ in 0..self.exponents[corner] {
                gradient = gradient * point[corner] + GRADIENTS[corner] * value;
                value *= point[corner];
            }
        }
        (value, gradient)
    }

    fn at(&self, point: Barycentric, quantity: Quantity) -> Vec3 {
        let (value, gradient) = self.monomial(point);
        let whitney = |[i, j]: [usize; 2]| GRADIENTS[j] * point[i] - GRADIENTS[i] * point[j];
        match (self.edge, quantity) {
            (None, Quantity::Value) => Vec3([value, 0.0, 0.0]),
            (None, Quantity::Derivative) => gradient,
            (Some(edge), Quantity::Value) => whitney(edge) * value,
            (Some([i, j]), Quantity::Derivative) => {
                gradient.cross(whitney([i, j])) + GRADIENTS[i].cross(GRADIENTS[j]) * (2.0 * value)
            }
        }
    }
}

/// A row for each generator, and three columns for each point.
fn tabulate(generators: &[Generator], points: &[Barycentric], quantity: Quantity) -> Mat<f64> {
    let mut table = Mat::zeros(generators.len(), 3 * points.len());
    for (place, &point) in points.iter().enumerate() {
        for (row, generator) in generators.iter().enumerate() {
            let Vec3(components) = generator.at(point, quantity);
            for (component, value) in components.into_iter().enumerate() {
                table[(row, 3 * place + component)] = value;
            }
        }
    }
    table
}

/// The functions that belong to the edge, face or cell of the first few corners.
struct Family {
    generators: Vec<Generator>,
    /// A row for each function, with its share of each generator.
    combinations: Mat<f64>,
}

impl Family {
    fn of_one(generator: Generator) -> Self {
        Self { generators: vec![generator], combinations: Mat::identity(1, 1) }
    }

    /// The `count` combinations whose derivatives are largest on a lattice, scaled so that those are orthonormal there. Only these
    /// components of the derivatives count.
    fn orthonormal(generators: Vec<Generator>, points: &[Barycentric], components: Range<usize>, count: usize) -> Self {
        if count == 0 {
            return Self { generators: Vec::new(), combinations: Mat::new() };
        }
        let mut table = tabulate(&generators, points, Quantity::Derivative);
        for column in (0..table.ncols()).filter(|column| !components.contains(&(column % 3))) {
            table.col_as_slice_mut(column).fill(0.0);
        }
        let gram = dense::product(table.as_ref(), table.transpose());
        let eigen = dense::eigenpairs(gram.as_ref()).expect("a Gram matrix has eigenvectors");
        let mut by_size: Vec<usize> = (0..generators.len()).collect();
        by_size.sort_by(|&a, &b| eigen.values[b].total_cmp(&eigen.values[a]));
        let scale = |function: usize| (points.len() as f64 / eigen.values[by_size[function]]).sqrt();
        let share = |function: usize, generator: usize| eigen.vectors[(generator, by_size[function])] * scale(function);
        Self { combinations: Mat::from_fn(count, generators.len(), share), generators }
    }

    /// The products of all monomials of some degree in the first few coordinates with those of these coordinates that `edge` lacks.
    fn bubbles(corners: usize, degree: Option<usize>, edge: Option<[usize; 2]>) -> Vec<Generator> {
        let is_a_factor = |corner: usize| corner < corners && !edge.is_some_and(|ends| ends.contains(&corner));
        let bubble = |exponents: [usize; 4]| {
            Generator::new(std::array::from_fn(|corner| exponents[corner] + usize::from(is_a_factor(corner))), edge)
        };
        degree.into_iter().flat_map(|degree| simplex::exponents(corners, degree)).map(bubble).collect()
    }

    /// Of a face or the cell.
    fn of_vectors(corners: usize, order: usize) -> Self {
        let degree = (order + 1).checked_sub(corners);
        let generators: Vec<Generator> =
            (1..corners).flat_map(|end| Self::bubbles(corners, degree, Some([0, end]))).collect();
        let gradients = Self::bubbles(corners, order.checked_sub(corners), None).len();
        // On the face of the first three corners, only the curl along z is the same in the tetrahedra on both sides.
        let components = if corners == 3 { 2..3 } else { 0..3 };
        let count = generators.len() - gradients;
        Self::orthonormal(generators, &simplex::lattice(corners, 2 * order), components, count)
    }

    /// Of an edge, a face or the cell.
    fn of_scalars(corners: usize, order: usize) -> Self {
        let generators = Self::bubbles(corners, order.checked_sub(corners), None);
        let count = generators.len();
        Self::orthonormal(generators, &simplex::lattice(corners, 2 * order), 0..corners - 1, count)
    }
}

/// The functions of one vertex, edge, face or the cell.
#[derive(Clone)]
pub(super) struct Block {
    pub corners: Vec<usize>,
    pub functions: Range<usize>,
}

/// The functions of one potential: first those of the vertices, and then those of the edges, the faces and the cell.
pub(super) struct Basis {
    /// By the number of corners, less one.
    families: [Family; 4],
    /// Those that have any function.
    pub blocks: Vec<Block>,
}

impl Basis {
    fn new(families: [Family; 4]) -> Self {
        let vertices = (0..4).map(|corner| vec![corner]);
        let entities = vertices.chain(EDGES.map(Vec::from)).chain(FACES.map(Vec::from)).chain([vec![0, 1, 2, 3]]);
        let mut blocks = Vec::new();
        let mut size = 0;
        for corners in entities {
            let count = families[corners.len() - 1].combinations.nrows();
            blocks.extend((count > 0).then(|| Block { corners, functions: size..size + count }));
            size += count;
        }
        Self { families, blocks }
    }

    pub(super) fn of_vector_potential(order: usize) -> Self {
        let none = Family::orthonormal(Vec::new(), &[], 0..0, 0);
        let whitney = Family::of_one(Generator::new([0; 4], Some([0, 1])));
        Self::new([none, whitney, Family::of_vectors(3, order), Family::of_vectors(4, order)])
    }

    pub(super) fn of_scalar_potential(order: usize) -> Self {
        let [of_edge, of_face, of_cell] = [2, 3, 4].map(|corners| Family::of_scalars(corners, order));
        Self::new([Family::of_one(Generator::new([1, 0, 0, 0], None)), of_edge, of_face, of_cell])
    }

    pub(super) fn size(&self) -> usize {
        self.blocks.last().map_or(0, |last| last.functions.end)
    }

    /// A row for each function, and three columns for each point.
    pub(super) fn table(&self, points: &[Barycentric], quantity: Quantity) -> Mat<f64> {
        let mut table = Mat::zeros(self.size(), 3 * points.len());
        for Block { corners, functions } in &self.blocks {
            let family = &self.families[corners.len() - 1];
            let generators: Vec<Generator> = family.generators.iter().map(|generator| generator.on(corners)).collect();
            let rows = dense::product(family.combinations.as_ref(), tabulate(&generators, points, quantity).as_ref());
            for column in 0..table.ncols() {
                table.col_as_slice_mut(column)[functions.clone()].copy_from_slice(rows.col_as_slice(column));
            }
        }
        table
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rank(table: &Mat<f64>) -> usize {
        let values = dense::eigenpairs(dense::product(table.as_ref(), table.transpose()).as_ref()).unwrap().values;
        let largest = values.iter().copied().fold(0.0, f64::max);
        values.iter().filter(|&&value| value > 1e-10 * largest).count()
    }

    /// Of the polynomials up to a degree, in three variables.
    fn polynomials(degree: usize) -> usize {
        (degree + 1) * (degree + 2) * (degree + 3) / 6
    }

    #[test]
    fn the_curls_are_all_fields_without_divergence_and_only_three_gradients_are_left() {
        for order in 2..=6 {
            let basis = Basis::of_vector_potential(order);
            let without_divergence = 3 * polynomials(order - 1) - polynomials(order - 2);
            assert_eq!(rank(&basis.table(&simplex::lattice(4, order + 2), Quantity::Derivative)), without_divergence);
            assert_eq!(basis.size(), without_divergence + 3);
        }
    }

    #[test]
    fn the_scalar_functions_span_all_polynomials() {
        for order in 2..=5 {
            let basis = Basis::of_scalar_potential(order);
            assert_eq!(rank(&basis.table(&simplex::lattice(4, order + 2), Quantity::Value)), polynomials(order));
            assert_eq!(basis.size(), polynomials(order));
        }
    }

    #[test]
    fn only_the_functions_of_a_face_and_its_edges_have_a_trace_on_it() {
        let basis = Basis::of_vector_potential(4);
        let table = basis.table(&simplex::lattice(3, 5), Quantity::Value);
        for Block { corners, functions } in &basis.blocks {
            let along_the_face = (0..table.ncols()).filter(|column| column % 3 != 2);
            let largest = along_the_face.map(|column| table[(functions.start, column)].abs()).fold(0.0, f64::max);
            assert_eq!(largest > 1e-12, !corners.contains(&3), "{corners:?}");
        }
    }
}
