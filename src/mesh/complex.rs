//! The coarse complex: one cell per patch, with its faces, edges and corners joined through interfaces only.
//!
//! A patch has 27 parts. A part's code has one digit per direction: 0 at the low end, 2 at the high end, and
//! 1 if the part extends along it.

use super::frame::{Frame, Links};
use crate::PatchId;
use crate::spline::{Side, flat, indices};

pub type Code = [usize; 3];

/// A corner, edge, face or cell of the complex, as the first patch that has it sees it.
#[derive(Clone, Copy, Debug)]
pub struct Entity {
    pub owner: PatchId,
    code: [u8; 3],
    /// How many patches have it.
    pub patches: u32,
}

impl Entity {
    pub fn code(&self) -> Code {
        self.code.map(usize::from)
    }

    pub fn dimension(&self) -> usize {
        self.code.iter().filter(|&&digit| digit == 1).count()
    }
}

/// A part of one patch: which entity it is, and how the patch's directions lie in the owner's.
#[derive(Clone, Copy, Debug)]
pub struct Part {
    entity: u32,
    pub frame: Frame,
}

impl Part {
    pub fn entity(self) -> usize {
        self.entity as usize
    }
}

pub struct Complex {
    pub entities: Vec<Entity>,
    parts: Vec<[Part; 27]>,
}

/// The sides of a patch that a part lies on.
pub fn sides_of(code: Code) -> impl Iterator<Item = Side> {
    (0..3).filter(move |&d| code[d] != 1).map(move |d| Side::new(d, code[d] == 2))
}

pub fn with_digit(mut code: Code, direction: usize, digit: usize) -> Code {
    code[direction] = digit;
    code
}

impl Complex {
    pub fn new(links: &[Links]) -> Self {
        const UNSEEN: u32 = u32::MAX;
        let mut parts = vec![[Part { entity: UNSEEN, frame: Frame::IDENTITY }; 27]; links.len()];
        let (mut entities, mut waiting) = (Vec::new(), Vec::new());
        for owner in PatchId::all(links.len()) {
            for code in indices([3; 3]) {
                let mut patches = 0;
                waiting.push((owner, code, Frame::IDENTITY));
                while let Some((patch, code, frame)) = waiting.pop() {
                    let part = &mut parts[patch][flat([3; 3], code)];
                    if part.entity == UNSEEN {
                        (*part, patches) = (Part { entity: entities.len() as u32, frame }, patches + 1);
                        let beyond = sides_of(code).filter_map(|side| links[patch][side.index()]);
                        waiting.extend(beyond.map(|link| {
                            (link.patch, link.frame.index(code, [3; 3]), link.frame.inverse().then(frame))
                        }));
                    }
                }
                if patches > 0 {
                    entities.push(Entity { owner, code: code.map(|digit| digit as u8), patches });
                }
            }
        }
        Self { entities, parts }
    }

    pub fn part(&self, patch: PatchId, code: Code) -> Part {
        self.parts[patch][flat([3; 3], code)]
    }

    /// The entity of a corner whose digits are 0 or 1.
    pub fn corner(&self, patch: PatchId, corner: [usize; 3]) -> usize {
        self.part(patch, corner.map(|digit| 2 * digit)).entity()
    }

    /// A direction in which the patch comes back to one of its own corners.
    pub fn closed_direction(&self, patch: PatchId) -> Option<usize> {
        let corners = indices([2; 3]);
        let mut twins = corners.clone().flat_map(|a| corners.clone().map(move |b| (a, b))).filter(|(a, b)| a < b);
        let (a, b) = twins.find(|&(a, b)| self.corner(patch, a) == self.corner(patch, b))?;
        (0..3).find(|&d| a[d] != b[d])
    }

    pub fn of_dimension(&self, dimension: usize) -> impl Iterator<Item = usize> + Clone + '_ {
        (0..self.entities.len()).filter(move |&entity| self.entities[entity].dimension() == dimension)
    }

    /// The corners at the start and the end of an edge.
    pub fn ends(&self, edge: usize) -> [usize; 2] {
        let entity = self.entities[edge];
        [0, 2]
            .map(|digit| self.part(entity.owner, entity.code().map(|own| if own == 1 { digit } else { own })).entity())
    }

    /// An edge of a patch, and 1 or −1 as it runs with or against the patch's direction.
    pub fn signed_edge(&self, patch: PatchId, code: Code) -> (usize, i8) {
        let part = self.part(patch, code);
        (part.entity(), if (0..3).any(|d| code[d] == 1 && part.frame.flip[d]) { -1 } else { 1 })
    }

    /// The four signed edges round a face.
    pub fn rim(&self, face: usize) -> [(usize, i8); 4] {
        let entity = self.entities[face];
        let [a, b] = sides_of(entity.code()).next().map_or([0, 1], Side::tangents);
        [(b, 0, 1), (a, 2, 1), (b, 2, -1), (a, 0, -1)].map(|(across, digit, sense)| {
            let (edge, sign) = self.signed_edge(entity.owner, with_digit(entity.code(), across, digit));
            (edge, sign * sense)
        })
    }
}
