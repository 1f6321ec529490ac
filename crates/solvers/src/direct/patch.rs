//! Subdomains of one patch.
//!
//! They share all that they can. Those of one shape with the same classes of edges have one [`PatchPlan`]. Those that
//! also have one matrix are a *congruence class*, whose interior is eliminated once. Members with the same interface DOFs have one solver.

use super::cells;
use super::coupling::{CouplingBlock, Places};
use super::local::{DirectSolver, InterfaceDofs, LocalMatrix};
use super::merged::Keep;
use cotree_linalg::dense::NotPositive;
use cotree_linalg::lower::Lower;
use cotree_linalg::multifrontal::{ABSENT, Factor, Plan};
use cotree_linalg::pattern::{PatchMatrix, Pattern};
use cotree_mesh::gauge::{EdgeClass, SubdomainDofs};
use cotree_spline::shape::Shape;
use cotree_support::Parallel;
use indexmap::{IndexMap, IndexSet};
use std::sync::{Arc, Mutex, OnceLock, PoisonError, Weak};

/// For a larger matrix, the list of the last front's entries would not stay in the cache.
const MOST_LISTED_ENTRIES: usize = 1 << 17;

/// One bit for each edge: whether it is interior.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct InteriorSet(Vec<u64>);

impl InteriorSet {
    pub fn of(dofs: &SubdomainDofs) -> Self {
        let add_bit = |bits: u64, &class: &EdgeClass| bits << 1 | u64::from(class == EdgeClass::Interior);
        Self(dofs.classes.chunks(u64::BITS as usize).map(|classes| classes.iter().fold(0, add_bit)).collect())
    }
}

/// Where a value of the matrix goes in a front.
#[derive(Clone, Copy)]
struct Move {
    value: u32,
    row: u32,
    column: u32,
}

pub struct Moves {
    /// For each front, though perhaps not for the last.
    to_fronts: Vec<Vec<Move>>,
    /// It is listed when first needed.
    to_coupling: OnceLock<Arc<Places>>,
}

/// Tells the plans of one [`PatchPlans`] apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct PlanId(usize);

pub struct PatchPlan {
    pub id: PlanId,
    pub plan: Arc<Plan>,
    /// They are larger than a factor, so they are held only while some factorisation has them.
    moves: Mutex<Weak<Moves>>,
}

impl PatchPlan {
    fn new(id: PlanId, pattern: &Pattern, classes: &[EdgeClass], kept: Vec<u32>) -> Self {
        let is_interior = |edge: u32| classes[edge as usize] == EdgeClass::Interior;
        let mut unknowns: Vec<u32> = (0..pattern.size() as u32).filter(|&edge| is_interior(edge)).collect();
        unknowns.extend_from_slice(&kept);
        let mut root = cells::dissect(pattern, unknowns, &is_interior);
        root.border = kept;
        Self { id, plan: Plan::new(root, pattern.size()).into(), moves: Mutex::default() }
    }

    /// An entry belongs to the front of whichever of its row and column is eliminated first.
    fn list_moves(&self, pattern: &Pattern) -> Vec<Vec<Move>> {
        let plan = &self.plan;
        let listed_fronts =
            if pattern.entries() <= MOST_LISTED_ENTRIES { plan.fronts.len() } else { plan.last_front() };
        let front_of: Vec<usize> = (0..plan.order.len() as u32).map(|position| plan.front_of(position)).collect();

        // Rows and columns are positions at first.
        let mut lists = vec![Vec::new(); listed_fronts];
        for (edge, &position) in plan.position.iter().enumerate().filter(|&(_, &position)| position != ABSENT) {
            for (partners, first_value) in pattern.row(edge) {
                for (&partner, value) in plan.position[partners].iter().zip(first_value as u32..) {
                    let column = position.min(partner);
                    if partner != ABSENT
                        && let Some(list) = lists.get_mut(front_of[column as usize])
                    {
                        list.push(Move { value, row: position.max(partner), column });
                    }
                }
            }
        }

        let mut row_of = vec![0; plan.order.len()];
        for (list, front) in lists.iter_mut().zip(&plan.fronts) {
            front.write_rows(&mut row_of);
            for entry in list {
                entry.row = row_of[entry.row as usize];
                entry.column = row_of[entry.column as usize];
            }
        }
        lists
    }

    /// Whoever will factorise with this plan again should hold on to them.
    pub fn moves(&self, pattern: &Pattern) -> Arc<Moves> {
        let mut known = self.moves.lock().unwrap_or_else(PoisonError::into_inner);
        let list = || Moves { to_fronts: self.list_moves(pattern), to_coupling: OnceLock::new() };
        let moves = known.upgrade().unwrap_or_else(|| list().into());
        *known = Arc::downgrade(&moves);
        moves
    }

    fn fill(&self, matrix: &PatchMatrix, moves: &Moves, front: usize, target: &mut Lower) {
        let Some(moves) = moves.to_fronts.get(front) else { return self.fill_last(matrix, target) };
        for entry in moves {
            target.add(entry.row as usize, entry.column as usize, matrix.values[entry.value as usize]);
        }
    }

    fn fill_last(&self, matrix: &PatchMatrix, target: &mut Lower) {
        let plan = &self.plan;
        let front = &plan.fronts[plan.last_front()];
        let row_of_position = |&position: &u32| {
            let is_in_front = position != ABSENT && position as usize >= front.pivots.start;
            if is_in_front { front.row_of(position) as u32 } else { ABSENT }
        };
        let row_of: Vec<u32> = plan.position.iter().map(row_of_position).collect();
        for (edge, &row) in row_of.iter().enumerate().filter(|&(_, &row)| row != ABSENT) {
            for (partners, values) in matrix.row(edge) {
                for (&column, &value) in row_of[partners].iter().zip(values) {
                    if column != ABSENT {
                        target.add(row as usize, column as usize, value);
                    }
                }
            }
        }
    }

    /// One solver for each member of a congruence class.
    pub fn factor(
        &self,
        matrix: Arc<PatchMatrix>,
        class: &[&SubdomainDofs],
        keep: Keep,
        threaded: bool,
    ) -> Result<Vec<Arc<DirectSolver>>, NotPositive> {
        let moves = self.moves(&matrix.pattern);
        let fill = |front: usize, target: &mut Lower| self.fill(&matrix, &moves, front, target);
        let (interior, last_front) = Factor::new(self.plan.clone(), &fill, threaded)?;
        let interior = Arc::new(interior);
        let matrix: Arc<dyn LocalMatrix> = if keep == Keep::Coupling {
            let places = moves.to_coupling.get_or_init(|| Places::new(self.plan.clone(), &matrix.pattern).into());
            Arc::new(CouplingBlock::new(places, &matrix))
        } else {
            matrix
        };

        let mut interfaces = IndexSet::new();
        let mut interface_numbers = Vec::new();
        for dofs in class {
            let (number, _) = interfaces.insert_full(InterfaceDofs::of(dofs));
            interface_numbers.push(number);
        }
        let solver = |interface: &InterfaceDofs, front: Lower, threaded: bool| {
            DirectSolver::new(matrix.clone(), interior.clone(), interface.clone(), front, threaded).map(Arc::new)
        };
        let solvers: Vec<Arc<DirectSolver>> = if interfaces.len() == 1 {
            vec![solver(&interfaces[0], last_front, threaded)?]
        } else {
            let of_interface = |number: usize| {
                solver(&interfaces[number], self.plan.kept_block(&last_front, &interfaces[number].edges), false)
            };
            (0..interfaces.len()).map_on_threads(of_interface).collect::<Result<_, _>>()?
        };
        Ok(interface_numbers.into_iter().map(|number| solvers[number].clone()).collect())
    }
}

#[derive(PartialEq, Eq, Hash)]
struct PlanKey {
    shape: Shape,
    /// A conductor has more than its edges.
    unknowns: usize,
    interior: InteriorSet,
    kept: Vec<u32>,
}

/// The plans made so far. Threads make different ones at the same time.
#[derive(Default)]
pub struct PatchPlans {
    known: Mutex<IndexMap<PlanKey, Arc<OnceLock<Arc<PatchPlan>>>>>,
}

impl PatchPlans {
    /// The plan of a congruence class. It keeps what any member shares, beginning with the interface DOFs of the first.
    pub fn get(&self, shape: Shape, pattern: &Pattern, class: &[&SubdomainDofs]) -> Arc<PatchPlan> {
        let mut is_kept = vec![false; pattern.size()];
        let mut kept = Vec::new();
        for edge in class.iter().flat_map(|dofs| dofs.shared_edges()) {
            if !std::mem::replace(&mut is_kept[edge.id.index()], true) {
                kept.push(edge.id.0);
            }
        }
        let key = PlanKey { shape, unknowns: pattern.size(), interior: InteriorSet::of(class[0]), kept: kept.clone() };
        let mut known = self.known.lock().unwrap_or_else(PoisonError::into_inner);
        let entry = known.entry(key);
        let id = PlanId(entry.index());
        let slot = entry.or_default().clone();
        drop(known);
        slot.get_or_init(|| Arc::new(PatchPlan::new(id, pattern, &class[0].classes, kept))).clone()
    }
}
