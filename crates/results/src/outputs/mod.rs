//! The kinds of results. Each is an [`Output`](output::Output) in a file of its own, and is listed in [`Request::new`].
//!
//! This is the one place that turns what holds for the meshed part into what holds for the whole device:
//!
//! | Result | From the meshed part |
//! |---|---|
//! | Volumes of regions, energy, losses, flux linkage, impedance | Times the number of images that make the device |
//! | Force and torque | Summed over the images that are one body with it |
//! | Probe, point of a line, flux | Read in whichever image holds each point |
//! | Volume, error of `B` | Those of the model as it is drawn, without the images that its case names |
//!
//! All is in SI units.

mod circles;
mod circuit;
mod coils;
mod demagnetisation;
mod energy;
mod evaluator;
mod forces;
mod lines;
mod losses;
mod output;
mod peaks;
mod probes;
mod request;
mod sections;
#[cfg(test)]
mod tests;
mod volumes;

pub(crate) use evaluator::Evaluator;
pub(crate) use request::Request;
