//! The keys `rotate`, `move` and `repeat`.

use crate::alternatives::ShortOr;
use crate::drawing::{DrawnPart, RepeatKeys, RotateKeys};
use cotree_model::{Placement, Repeat, Rigid, Shift};
use cotree_support::Vec3;

/// The key that is at fault, and what is wrong with it.
pub(super) type Fault = (&'static str, String);

pub(super) fn require(holds: bool, key: &'static str, message: &str) -> Result<(), Fault> {
    if holds { Ok(()) } else { Err((key, message.to_owned())) }
}

/// Of unit length, and z unless it is given.
fn axis(given: Option<Vec3>, key: &'static str) -> Result<Vec3, Fault> {
    let axis = given.unwrap_or(Vec3::axis(2)).unit();
    // A length that overflows leaves zeros.
    require(
        axis.is_finite() && axis != Vec3::ZERO,
        key,
        "the `axis` has no length; give a direction, such as [0, 0, 1]",
    )?;
    Ok(axis)
}

/// Two numbers run along x and y, or along r and z for an outline that is drawn in that section.
fn shift(numbers: Option<&[f64]>, is_in_a_section: bool, key: &'static str) -> Result<Shift, Fault> {
    match numbers {
        None => Ok(Shift::default()),
        Some(&[r, z]) if is_in_a_section => Ok(Shift { in_section: [r, z], ..Shift::default() }),
        Some(&[x, y]) => Ok(Shift { in_space: Vec3([x, y, 0.0]), ..Shift::default() }),
        Some(&[x, y, z]) => Ok(Shift { in_space: Vec3([x, y, z]), ..Shift::default() }),
        Some(_) => Err((key, "a displacement has two or three numbers".to_owned())),
    }
}

pub(super) fn repeat(keys: Option<&RepeatKeys>, is_in_a_section: bool) -> Result<Repeat, Fault> {
    let Some(&RepeatKeys { count, turn, axis: direction, about, ref step, spin, mirror }) = keys else {
        return Ok(Repeat::default());
    };
    let moves = turn.is_some() || step.is_some();
    let count = count.or(mirror.filter(|_| !moves).map(|_| 1)).unwrap_or(0);
    let rule = "`repeat` needs a `count` of 1 or more, and a `turn` or a `step`; or else a `mirror`";
    require(count == 1 || (count > 1 && moves), "repeat", rule)?;
    Ok(Repeat {
        count,
        axis: axis(direction, "repeat")?,
        about,
        turn: turn.unwrap_or(0.0),
        step: shift(step.as_deref(), is_in_a_section, "repeat")?,
        spin,
        mirror: mirror.map(|axis| axis as usize),
    })
}

pub(super) fn compile(keys: &DrawnPart, is_in_a_section: bool) -> Result<Placement, Fault> {
    let turn = match keys.rotate {
        None => Rigid::IDENTITY,
        Some(ShortOr::Short(degrees)) => Rigid::turn(Vec3::axis(2), degrees),
        Some(ShortOr::Long(RotateKeys { axis: direction, angle, about })) => {
            Rigid::turn(axis(direction, "rotate")?, angle).about(about)
        }
    };
    Ok(Placement {
        turn,
        shift: shift(keys.shift.as_deref(), is_in_a_section, "move")?,
        repeat: repeat(keys.repeat.as_ref(), is_in_a_section)?,
        ..Placement::default()
    })
}
