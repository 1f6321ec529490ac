//! Makes the load of a current [compatible], and judges the current by the size of the correction.

use crate::compatible::{self, Correction, Piece};
use crate::system::Corrections;
use crate::{PatchVectors, Problem};
use cotree_mesh::graph::ControlGraph;
use cotree_support::text::percent;
use cotree_support::{Reporter, Result, refuse};

/// A larger correction is no longer the mesh's doing.
const REFUSED: f64 = 0.1;

/// A region's current is wholly corrected away if its path is open. Where bars are butted together, it has only to turn
/// the corners, which takes less than this.
const OPEN_PATH: f64 = 0.5;

/// A larger correction shows in the results.
const WORTH_A_WARNING: f64 = 0.01;

/// Square corners alone need about half as much.
const UNEVEN_WINDING: f64 = 0.3;

/// Where a current comes from, which says what a correction of it means.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CurrentKind {
    /// The user gave it, and may have left its path open.
    Given,
    /// Its path is closed by construction. What is corrected is a cross-section that varies.
    MeshedCoil,
    /// It has no divergence, but where it returns through the air.
    Solid,
}

pub struct Corrector<'a> {
    pub(crate) problem: &'a Problem<'a>,
    pub(crate) graph: &'a ControlGraph<'a>,
    pub(crate) sizes: &'a mut Corrections,
    pub(crate) reporter: &'a Reporter,
}

impl Corrector<'_> {
    /// Refuses a load that needs a large correction, and records the size of any other.
    pub(super) fn correct(&mut self, pieces: Vec<Piece>, kind: CurrentKind) -> Result<PatchVectors> {
        self.reporter.check_deadline()?;
        let corrected = compatible::correct(self.graph, pieces)?;
        if kind == CurrentKind::Given {
            self.refuse_open_path(&corrected.corrections)?;
        }
        for correction in corrected.corrections {
            refuse_net_current(&correction)?;
            self.comment_on(&correction, kind);
            let size = self.sizes.entry(correction.source).or_default();
            *size = size.max(correction.total);
        }
        Ok(corrected.load)
    }

    fn refuse_open_path(&self, corrections: &[Correction]) -> Result<()> {
        // Where a current and the Neumann data disagree, both are corrected. The current is the better one to name.
        let is_region = |correction: &&Correction| correction.source.starts_with("region");
        let limit = |correction: &Correction| if is_region(&correction) { OPEN_PATH } else { REFUSED };
        let is_open = corrections.iter().any(|correction| correction.divergence > limit(correction));
        let corrected = corrections.iter().filter(|correction| correction.divergence > REFUSED);
        if is_open
            && let Some(correction) = corrected.min_by_key(|correction| correction.source.starts_with("boundary"))
        {
            refuse!(
                "the current of {} has an open path: {} % of it starts or ends at {}, or contradicts the Neumann \
                 data there; close the path, or let it end on a Dirichlet boundary",
                correction.source,
                percent(correction.divergence),
                self.problem.mesh.describe(correction.worst)
            );
        }
        Ok(())
    }

    fn comment_on(&self, correction: &Correction, kind: CurrentKind) {
        let Correction { source, total, .. } = correction;
        let size = percent(*total);
        match kind {
            CurrentKind::Given if *total > WORTH_A_WARNING => {
                self.reporter
                    .warn(format!("the current of {source} was corrected by {size} % to make it free of divergence"));
            }
            CurrentKind::MeshedCoil if *total > UNEVEN_WINDING => self.reporter.warn(format!(
                "the cross-section of {source} varies, so the density of its wires departs from an even one by {size} %"
            )),
            CurrentKind::Given | CurrentKind::MeshedCoil | CurrentKind::Solid => {}
        }
        self.reporter.detail(format!("correction of {source}: {total:.2e}"));
    }
}

fn refuse_net_current(correction: &Correction) -> Result<()> {
    if correction.net_current() > REFUSED {
        refuse!(
            "the net current of {} contradicts the boundary data by {} %: round every loop on the Neumann boundary, \
             H must add up to the current through the loop; correct `field`, or make more of the boundary Dirichlet",
            correction.source,
            percent(correction.net_current())
        );
    }
    Ok(())
}
