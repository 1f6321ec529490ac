//! The communicator over MPI.

use super::Communicator;
use crate::support::notes;
use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator as _, CommunicatorCollectives, Destination, Root, Source};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// MPI counts the bytes of a message in 31 bits.
const LONGEST_MESSAGE: usize = 1 << 30;

#[derive(Default)]
struct World {
    messages: AtomicUsize,
    bytes: AtomicUsize,
    collectives: AtomicUsize,
}

fn world() -> SimpleCommunicator {
    SimpleCommunicator::world()
}

impl Communicator for World {
    fn rank(&self) -> usize {
        world().rank() as usize
    }

    fn size(&self) -> usize {
        world().size() as usize
    }

    fn sum(&self, values: &mut [f64]) {
        self.collectives.fetch_add(1, Relaxed);
        let own = values.to_vec();
        world().all_reduce_into(&own[..], values, SystemOperation::sum());
    }

    fn exchange(&self, outgoing: &[(usize, Vec<f64>)]) -> Vec<Vec<f64>> {
        self.messages.fetch_add(outgoing.len(), Relaxed);
        self.bytes.fetch_add(outgoing.iter().map(|message| 8 * message.1.len()).sum(), Relaxed);
        let world = world();
        let peer = |rank: usize| world.process_at_rank(rank as i32);
        mpi::request::scope(|scope| {
            let sends: Vec<_> =
                outgoing.iter().map(|(rank, values)| peer(*rank).immediate_send(scope, &values[..])).collect();
            let incoming = outgoing.iter().map(|(rank, _)| peer(*rank).receive_vec().0).collect();
            sends.into_iter().for_each(|send| send.wait_without_status());
            incoming
        })
    }

    fn gather_bytes(&self, bytes: &[u8], receive: &mut dyn FnMut(&[u8])) {
        self.collectives.fetch_add(1, Relaxed);
        let world = world();
        if self.rank() > 0 {
            bytes.chunks(LONGEST_MESSAGE).chain([&[][..]]).for_each(|part| world.process_at_rank(0).send(part));
            return;
        }
        receive(bytes);
        for rank in 1..world.size() {
            let parts = std::iter::repeat_with(|| world.process_at_rank(rank).receive_vec::<u8>().0);
            let whole = parts.take_while(|part| !part.is_empty()).reduce(|whole, part| [whole, part].concat());
            receive(&whole.unwrap_or_default());
        }
    }

    fn broadcast(&self, values: &mut [f64]) {
        self.collectives.fetch_add(1, Relaxed);
        world().process_at_rank(0).broadcast_into(values);
    }
}

pub fn with_world<T>(work: impl FnOnce(&dyn Communicator) -> T) -> Option<T> {
    let (_universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled)?;
    // A rank that unwinds would wait in MPI_Finalize for ranks that wait for it.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        report(info);
        world().abort(3);
    }));
    let ranks = World::default();
    let result = work(&ranks);
    let [messages, bytes, collectives] =
        [&ranks.messages, &ranks.bytes, &ranks.collectives].map(|count| count.load(Relaxed));
    notes::detail(format!(
        "first rank: {messages} messages with {bytes} bytes to neighbours, {collectives} collectives"
    ));
    Some(result)
}
