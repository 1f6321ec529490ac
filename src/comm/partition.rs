//! Deals patches out to ranks: equal costs, and few interfaces between ranks.

use super::Communicator;

/// A patch's cost, and its neighbours, each with the number of values that they share.
pub struct Vertex {
    pub cost: f64,
    pub neighbours: Vec<(usize, usize)>,
}

#[cfg(feature = "mpi")]
fn by_metis(graph: &[Vertex], ranks: usize) -> Option<Vec<f64>> {
    let total: f64 = graph.iter().map(|vertex| vertex.cost).sum();
    let costs: Vec<i32> = graph.iter().map(|vertex| (1e8 * vertex.cost / total).ceil().max(1.0) as i32).collect();
    let (mut starts, mut ends, mut weights) = (vec![0], Vec::new(), Vec::new());
    for vertex in graph {
        ends.extend(vertex.neighbours.iter().map(|edge| edge.0 as i32));
        weights.extend(vertex.neighbours.iter().map(|edge| edge.1.div_ceil(16).max(1) as i32));
        starts.push(ends.len() as i32);
    }
    let mut parts = vec![0; graph.len()];
    let weighted = metis::Graph::new(1, ranks as i32, &starts, &ends).ok()?.set_vwgt(&costs).set_adjwgt(&weights);
    weighted.part_recursive(&mut parts).ok()?;
    Some(parts.into_iter().map(f64::from).collect())
}

/// Consecutive runs of about equal cost.
pub fn in_runs(costs: &[f64], ranks: usize) -> Vec<usize> {
    let (total, mut before) = (costs.iter().sum::<f64>(), 0.0);
    let rank = |cost: &f64| {
        before += cost;
        (((before - 0.5 * cost) / total * ranks as f64) as usize).min(ranks - 1)
    };
    costs.iter().map(rank).collect()
}

/// The rank of each patch.
pub fn owners(comm: &dyn Communicator, graph: &[Vertex]) -> Vec<usize> {
    let costs: Vec<f64> = graph.iter().map(|vertex| vertex.cost).collect();
    let mut owners: Vec<f64> = in_runs(&costs, comm.size()).into_iter().map(|rank| rank as f64).collect();
    #[cfg(feature = "mpi")]
    if comm.is_first() && comm.size() > 1 && graph.len() >= 2 * comm.size() {
        owners = by_metis(graph, comm.size()).unwrap_or(owners);
    }
    comm.broadcast(&mut owners);
    owners.into_iter().map(|rank| rank as usize).collect()
}
