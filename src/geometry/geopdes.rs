//! The text format of GeoPDEs, in versions 0.6, 0.7, 1.0 and 2.1.
//!
//! The header does not tell the version, so each layout that fits its length is tried on the whole file.

use super::model::{Declared, Orientation, control_count, patch_from_file};
use super::{Face, Group, Model, check_patch_count};
use crate::spline::Side;
use crate::spline::nurbs::Nurbs;
use crate::support::escape::printable;
use crate::support::text::{excerpt, parse_number};
use crate::{Error, PatchId, Result, refuse};
use std::io::{self, Write};

#[derive(Clone, Copy)]
struct Layout {
    dimension: usize,
    coordinates: usize,
    patches: usize,
    interfaces: usize,
    subdomains: usize,
}

struct Reader<'a> {
    /// The records, each with its line number.
    lines: &'a [(usize, &'a str)],
    next: usize,
    layout: Layout,
}

fn fields(line: &str) -> impl Iterator<Item = &str> {
    line.split('#').next().unwrap_or("").split_whitespace()
}

fn whole_number(word: &str) -> Option<usize> {
    parse_number(word)
        .filter(|number| number.fract() == 0.0 && (0.0..1e15).contains(number))
        .map(|number| number as usize)
}

impl Reader<'_> {
    fn here(&self, error: Error) -> Error {
        error.at(format!("line {}", self.lines[self.next.min(self.lines.len()) - 1].0))
    }

    fn line(&mut self, what: &str) -> Result<&str> {
        self.next += 1;
        let line = self.lines.get(self.next - 1).map(|line| line.1);
        line.ok_or_else(|| {
            Error::refused(format!("the file ends before {what}; it is cut short, or its header claims too much"))
        })
    }

    fn row<T>(&mut self, count: Option<usize>, what: &str, parse: impl Fn(&str) -> Option<T>) -> Result<Vec<T>> {
        let read =
            |word| parse(word).ok_or_else(|| Error::refused(format!("`{}` is not valid among {what}", excerpt(word))));
        let row = fields(self.line(what)?).map(read).collect::<Result<Vec<T>>>()?;
        match count {
            Some(count) if count != row.len() => refuse!("{what} must be {count} numbers, not {}", row.len()),
            _ => Ok(row),
        }
    }

    fn patch(&mut self, id: PatchId) -> Result<Nurbs> {
        let Layout { dimension, coordinates, .. } = self.layout;
        if self.lines.get(self.next).is_some_and(|line| fields(line.1).any(|word| parse_number(word).is_none())) {
            self.next += 1;
        }
        let degrees = self.row(Some(dimension), &format!("the degrees of patch {id}"), whole_number)?;
        let counts = self.row(Some(dimension), &format!("the control point counts of patch {id}"), whole_number)?;
        let mut directions = Vec::new();
        for (&degree, &count) in degrees.iter().zip(&counts) {
            control_count(degree, count + degree + 1)?;
            directions
                .push((degree, self.row(Some(count + degree + 1), &format!("the knots of patch {id}"), parse_number)?));
        }
        let total = counts.iter().fold(1_usize, |product, &count| product.saturating_mul(count));
        let what = format!("the coordinates and weights of patch {id}");
        let rows = (0..=coordinates).map(|_| self.row(Some(total), &what, parse_number)).collect::<Result<Vec<_>>>()?;
        let point =
            |k: usize| [rows[0][k], rows[1][k], if coordinates == 3 { rows[2][k] } else { 0.0 }, rows[coordinates][k]];
        patch_from_file(directions, (0..total).map(point).collect()).map_err(|error| error.at(format!("patch {id}")))
    }

    fn patch_id(&self, number: usize) -> Result<PatchId> {
        if !(1..=self.layout.patches).contains(&number) {
            refuse!("there is no patch {number}; they are numbered from 1 to {}", self.layout.patches);
        }
        Ok(PatchId::new(number - 1))
    }

    fn face(&mut self, owner: &str) -> Result<Face> {
        let row = self.row(Some(2), &format!("the patch and side of {owner}"), whole_number)?;
        match Side::from_number(row[1]).filter(|side| side.normal() < self.layout.dimension) {
            Some(side) => Ok(Face { patch: self.patch_id(row[0])?, side }),
            None => refuse!("there is no side {}; they are numbered from 1 to {}", row[1], 2 * self.layout.dimension),
        }
    }

    fn interface(&mut self, number: usize) -> Result<Declared> {
        let owner = format!("interface {number}");
        self.line(&owner)?;
        let faces = [self.face(&owner)?, self.face(&owner)?];
        let orientation = match self.row(None, &format!("the orientation of {owner}"), parse_number)?[..] {
            [along] if self.layout.dimension == 2 => {
                Some(Orientation { swapped: false, reversed: [along < 0.0, false] })
            }
            [flag, first, second] => Some(Orientation { swapped: flag < 0.0, reversed: [first < 0.0, second < 0.0] }),
            _ => refuse!("the orientation of {owner} must be one number in a plane and three in space"),
        };
        Ok(Declared { faces, orientation })
    }

    fn model(&mut self) -> Result<Model> {
        let Layout { dimension, coordinates, patches, interfaces, subdomains } = self.layout;
        if !(2..=3).contains(&dimension) || !(dimension..=3).contains(&coordinates) || patches == 0 {
            refuse!(
                "the header `{}` must give the dimensions, 2 or 3, and then the counts of patches, interfaces and subdomains",
                excerpt(self.lines[0].1)
            );
        }
        check_patch_count(patches as f64)?;
        let mut model = Model { planar: dimension == 2, ..Model::default() };
        for id in PatchId::all(patches) {
            model.push(self.patch(id)?);
        }
        for number in 1..=interfaces {
            model.declared.push(self.interface(number)?);
        }
        for number in (1..).take(subdomains) {
            let name = self.line(&format!("subdomain {number}"))?.to_owned();
            let numbers = self.row(None, &format!("the patches of subdomain {number}"), whole_number)?;
            model.regions.push(Group {
                name,
                number,
                members: numbers.into_iter().map(|n| self.patch_id(n)).collect::<Result<_>>()?,
            });
        }
        while self.next < self.lines.len() {
            let number = model.boundaries.len() as u32 + 1;
            let owner = format!("boundary {number}");
            let name = self.line(&owner)?.to_owned();
            let count = self.row(Some(1), &format!("the count of faces of {owner}"), whole_number)?[0];
            model.boundaries.push(Group {
                name,
                number,
                members: (0..count).map(|_| self.face(&owner)).collect::<Result<_>>()?,
            });
        }
        model.name_sides_of_lone_patch();
        Ok(model)
    }
}

/// Reads a text that has at least one record.
pub fn parse(text: &str) -> Result<Model> {
    let lines: Vec<(usize, &str)> =
        (1..).zip(text.lines().map(str::trim)).filter(|line| !line.1.is_empty() && !line.1.starts_with('#')).collect();
    let header: Vec<usize> = fields(lines[0].1)
        .map(whole_number)
        .collect::<Option<_>>()
        .filter(|h: &Vec<usize>| h.len() <= 5)
        .unwrap_or_default();
    let field = |at: usize, default: usize| header.get(at).copied().unwrap_or(default);
    // From version 1.0 on, the number of coordinates stands second.
    let layout = |new: usize| Layout {
        dimension: field(0, 0),
        coordinates: field(new, 0),
        patches: field(new + 1, 1),
        interfaces: field(new + 2, 0),
        subdomains: field(new + 3, 0),
    };
    let says_old = text
        .lines()
        .take_while(|line| !line.starts_with(char::is_numeric))
        .any(|line| line.to_lowercase().contains("v.0."));
    let order: &[usize] = if header.len() == 5 {
        &[1]
    } else if says_old {
        &[0, 1]
    } else {
        &[1, 0]
    };
    let mut furthest = (0, Error::refused(""));
    for &new in order {
        let mut reader = Reader { lines: &lines, next: 1, layout: layout(new) };
        match reader.model() {
            Ok(model) => return Ok(model),
            Err(error) if reader.next > furthest.0 => furthest = (reader.next, reader.here(error)),
            Err(_) => {}
        }
    }
    Err(furthest.1)
}

fn write_row<T: std::fmt::Display>(out: &mut dyn Write, row: impl IntoIterator<Item = T>) -> io::Result<()> {
    writeln!(out, "{}", row.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(" "))
}

/// Writes version 2.1. Groups without members are left out, since the format has no way to say so.
pub fn write(out: &mut dyn Write, model: &Model) -> io::Result<()> {
    // A name must not read as a comment or as an empty line.
    let title = |name: &str, number: u32| match printable(name).trim() {
        name if name.is_empty() || name.starts_with('#') => format!("{number} {name}"),
        name => name.to_owned(),
    };
    let regions: Vec<_> = model.regions.iter().filter(|region| !region.members.is_empty()).collect();
    writeln!(out, "# nurbs mesh v.2.1\n3 3 {} {} {}", model.patches.len(), model.declared.len(), regions.len())?;
    for (number, patch) in (1..).zip(&model.patches) {
        writeln!(out, "PATCH {number}")?;
        write_row(out, patch.map.knots.iter().map(|knots| knots.degree()))?;
        write_row(out, patch.map.dims())?;
        patch.map.knots.iter().try_for_each(|knots| write_row(out, knots.values()))?;
        (0..4).try_for_each(|c| write_row(out, patch.map.points.iter().map(|point| format!("{:?}", point[c]))))?;
    }
    for (number, Declared { faces: [a, b], orientation }) in (1..).zip(&model.declared) {
        writeln!(out, "INTERFACE {number}\n{} {}\n{} {}", a.patch, a.side, b.patch, b.side)?;
        let flags = orientation.map_or([false; 3], |o| [o.swapped, o.reversed[0], o.reversed[1]]);
        write_row(out, flags.map(|flag| if flag { -1 } else { 1 }))?;
    }
    for region in regions {
        writeln!(out, "{}", title(&region.name, region.number))?;
        write_row(out, &region.members)?;
    }
    for boundary in &model.boundaries {
        writeln!(out, "{}\n{}", title(&boundary.name, boundary.number), boundary.members.len())?;
        boundary.members.iter().try_for_each(|face| writeln!(out, "{} {}", face.patch, face.side))?;
    }
    Ok(())
}
