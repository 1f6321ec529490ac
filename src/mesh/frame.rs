//! How the parameter directions of one patch lie in another.

use crate::PatchId;
use crate::geometry::Face;
use crate::geometry::model::Orientation;
use crate::spline::Side;

/// Direction `d` of the one is direction `axis[d]` of the other, which runs against it if `flip[d]`.
/// Across an interface, the normal counts as flipped where a low side meets a high one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame {
    pub axis: [u8; 3],
    pub flip: [bool; 3],
}

impl Frame {
    pub const IDENTITY: Self = Self { axis: [0, 1, 2], flip: [false; 3] };

    /// The frame that lays side `from` on side `to`.
    pub fn between(from: Side, to: Side, orientation: Orientation) -> Self {
        let mut frame = Self { axis: [to.normal() as u8; 3], flip: [from.is_high() != to.is_high(); 3] };
        for (k, d) in from.tangents().into_iter().enumerate() {
            frame.axis[d] = to.tangents()[k ^ usize::from(orientation.swapped)] as u8;
            frame.flip[d] = orientation.reversed[k];
        }
        frame
    }

    pub fn orientation(self, from: Side) -> Orientation {
        let [first, second] = from.tangents();
        Orientation { swapped: self.axis[first] > self.axis[second], reversed: [self.flip[first], self.flip[second]] }
    }

    pub fn inverse(self) -> Self {
        Self { axis: self.permute([0, 1, 2]), flip: self.permute(self.flip) }
    }

    pub fn then(self, next: Self) -> Self {
        Self {
            axis: self.axis.map(|d| next.axis[usize::from(d)]),
            flip: std::array::from_fn(|d| self.flip[d] ^ next.flip[usize::from(self.axis[d])]),
        }
    }

    /// Values per direction, in the other patch's order.
    pub fn permute<T: Copy>(self, values: [T; 3]) -> [T; 3] {
        let mut moved = values;
        (0..3).for_each(|d| moved[usize::from(self.axis[d])] = values[d]);
        moved
    }

    /// An index into an array of shape `dims`, as the other patch counts it.
    pub fn index(self, index: [usize; 3], dims: [usize; 3]) -> [usize; 3] {
        self.permute(std::array::from_fn(|d| if self.flip[d] { dims[d] - 1 - index[d] } else { index[d] }))
    }
}

/// The patch beyond an interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Link {
    pub patch: PatchId,
    pub frame: Frame,
}

pub type Links = [Option<Link>; 6];

impl Link {
    /// The face that meets our side `from`.
    pub fn face(self, from: Side) -> Face {
        let d = from.normal();
        Face { patch: self.patch, side: Side::new(self.frame.axis[d].into(), from.is_high() ^ self.frame.flip[d]) }
    }
}

/// The directions of patches that must be cut alike, because interfaces join them.
#[derive(Debug, Default)]
pub struct Sheet {
    /// Patch, direction, and whether it runs against the first member.
    pub members: Vec<(PatchId, usize, bool)>,
    /// Whether a path of interfaces leads back to a member reversed, so that cuts must be symmetric.
    pub twisted: bool,
}

pub fn sheets(links: &[Links]) -> Vec<Sheet> {
    let (mut seen, mut sheets) = (vec![[None; 3]; links.len()], Vec::new());
    for (patch, direction) in PatchId::all(links.len()).flat_map(|patch| [(patch, 0), (patch, 1), (patch, 2)]) {
        if seen[patch][direction].is_some() {
            continue;
        }
        seen[patch][direction] = Some(false);
        let (mut sheet, mut next) = (Sheet { members: vec![(patch, direction, false)], twisted: false }, 0);
        while let Some(&(patch, d, reversed)) = sheet.members.get(next) {
            for link in
                Side::ALL.into_iter().filter(|side| side.normal() != d).filter_map(|side| links[patch][side.index()])
            {
                let (direction, reversed) = (usize::from(link.frame.axis[d]), reversed ^ link.frame.flip[d]);
                match &mut seen[link.patch][direction] {
                    Some(known) => sheet.twisted |= *known != reversed,
                    unseen => {
                        *unseen = Some(reversed);
                        sheet.members.push((link.patch, direction, reversed));
                    }
                }
            }
            next += 1;
        }
        sheets.push(sheet);
    }
    sheets
}
