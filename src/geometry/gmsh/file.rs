//! The sections of a `.msh` file of version 2.2 or 4.1, as text or binary.
//!
//! No count in the file is trusted for an allocation: lists grow only by what was really read.

use super::cells::Kind;
use crate::support::text::{decode, excerpt, parse_number};
use crate::{Error, Result, Vec3, refuse};
use std::collections::HashMap;

pub struct Element {
    pub tag: u64,
    pub kind: Kind,
    pub nodes: Vec<u64>,
    /// In version 4.1 the tag of its entity, in 2.2 that of its physical group.
    owner: i64,
}

#[derive(Default)]
pub struct MeshFile {
    pub nodes: HashMap<u64, Vec3>,
    pub elements: Vec<Element>,
    /// By dimension and number.
    pub names: HashMap<(usize, u32), String>,
    /// The physical groups, by dimension and owner.
    groups: HashMap<(usize, i64), Vec<u32>>,
}

impl MeshFile {
    pub fn groups_of(&self, element: &Element) -> &[u32] {
        self.groups.get(&(element.kind.dimension, element.owner)).map_or(&[], Vec::as_slice)
    }
}

struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    binary: bool,
    big_endian: bool,
    /// The bytes of a count or tag: those of an `int` in version 2.2, of a `size_t` in 4.1.
    size_bytes: usize,
}

impl<'a> Cursor<'a> {
    fn cut_short() -> Error {
        Error::refused("the file ends too early; it is cut short, or a count claims more than it holds")
    }

    fn take_until(&mut self, ends: impl Fn(u8) -> bool) -> Result<&'a [u8]> {
        self.at +=
            self.bytes[self.at..].iter().position(|byte| !byte.is_ascii_whitespace()).ok_or_else(Self::cut_short)?;
        let rest = &self.bytes[self.at..];
        let taken = &rest[..rest.iter().position(|&byte| ends(byte)).unwrap_or(rest.len())];
        self.at += taken.len();
        Ok(taken)
    }

    /// The next line that is not empty. Binary data may follow right after it.
    fn line(&mut self) -> Result<String> {
        let line = decode(self.take_until(|byte| byte == b'\n')?);
        self.at = self.bytes.len().min(self.at + 1);
        Ok(line.trim().to_owned())
    }

    fn word<T>(&mut self, parse: impl Fn(&str) -> Option<T>) -> Result<T> {
        let word = String::from_utf8_lossy(self.take_until(|byte| byte.is_ascii_whitespace())?);
        parse(&word).ok_or_else(|| {
            Error::refused(format!("`{}` stands where a number must; check the counts above it", excerpt(&word)))
        })
    }

    fn raw(&mut self, width: usize) -> Result<u64> {
        let bytes = self.bytes.get(self.at..self.at + width).ok_or_else(Self::cut_short)?;
        self.at += width;
        let push = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        Ok(if self.big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) })
    }

    fn int(&mut self) -> Result<i64> {
        if self.binary {
            Ok((self.raw(4)? as i32).into())
        } else {
            self.word(|word| word.parse::<i32>().ok().map(i64::from))
        }
    }

    fn size(&mut self) -> Result<u64> {
        if self.binary { self.raw(self.size_bytes) } else { self.word(|word| word.parse().ok()) }
    }

    fn real(&mut self) -> Result<f64> {
        if self.binary { self.raw(8).map(f64::from_bits) } else { self.word(parse_number) }
    }

    fn point(&mut self) -> Result<Vec3> {
        Ok(Vec3([self.real()?, self.real()?, self.real()?]))
    }

    fn many<T>(&mut self, count: u64, mut read: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        if count > (self.bytes.len() - self.at) as u64 {
            refuse!("a count of {count} claims more than the file holds");
        }
        (0..count).map(|_| read(self)).collect()
    }

    /// A count that is text even in a binary file.
    fn text_count(&mut self) -> Result<u64> {
        let line = self.line()?;
        line.parse().map_err(|_| Error::refused(format!("`{}` stands where a count must", excerpt(&line))))
    }

    fn kind(&mut self) -> Result<Kind> {
        let code = self.int()?;
        Kind::from_code(code)
            .ok_or_else(|| Error::refused(format!("the element type {code} is unknown; use hexahedra of order 1 to 3")))
    }

    /// Reads `$MeshFormat`, and tells whether the version is 4.1.
    fn format(&mut self) -> Result<bool> {
        let line = self.line()?;
        let (modern, binary, size) = match line.split_whitespace().collect::<Vec<_>>()[..] {
            [version @ ("2" | "2.0" | "2.1" | "2.2" | "4.1"), mode @ ("0" | "1"), size @ ("4" | "8")] => {
                (version == "4.1", mode == "1", size)
            }
            _ => refuse!(
                "the format `{}` is not read; save as version 4.1 or 2.2, with `gmsh -format msh41`",
                excerpt(&line)
            ),
        };
        (self.binary, self.size_bytes) = (binary, if modern && size == "8" { 8 } else { 4 });
        if binary {
            self.big_endian = false;
            self.big_endian = match self.raw(4)? {
                1 => false,
                0x0100_0000 => true,
                _ => refuse!("the binary data are damaged, as by a change of line ends; copy the file again"),
            };
        }
        Ok(modern)
    }

    fn names(&mut self, file: &mut MeshFile) -> Result<()> {
        for _ in 0..self.text_count()? {
            let key = (self.word(|word| word.parse().ok())?, self.word(|word| word.parse().ok())?);
            let name = self.line()?;
            file.names.insert(
                key,
                name.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(&name).to_owned(),
            );
        }
        file.names.retain(|_, name| !name.is_empty());
        Ok(())
    }

    fn entities(&mut self, file: &mut MeshFile) -> Result<()> {
        for (dimension, count) in self.many(4, Self::size)?.into_iter().enumerate() {
            for _ in 0..count {
                let tag = self.int()?;
                // The box of an entity without nodes is written as the largest numbers, which may not read back.
                self.many(if dimension == 0 { 3 } else { 6 }, |c| {
                    if c.binary { c.raw(8).map(drop) } else { c.word(|_| Some(())) }
                })?;
                let count = self.size()?;
                let groups = self.many(count, |cursor| Ok(cursor.int()?.unsigned_abs() as u32))?;
                if groups.len() > 64 {
                    refuse!("entity {tag} lies in more physical groups than the limit of 64");
                }
                file.groups.insert((dimension, tag), groups);
                let bounding = if dimension == 0 { 0 } else { self.size()? };
                self.many(bounding, Self::int)?;
            }
        }
        Ok(())
    }

    fn node_blocks(&mut self, file: &mut MeshFile) -> Result<()> {
        for _ in 0..self.many(4, Self::size)?[0] {
            let (dimension, _, parametric, count) = (self.int()?, self.int()?, self.int()?, self.size()?);
            for tag in self.many(count, Self::size)? {
                file.nodes.insert(tag, self.point()?);
                self.many(if parametric == 0 { 0 } else { dimension.unsigned_abs() }, Self::real)?;
            }
        }
        Ok(())
    }

    fn element_blocks(&mut self, file: &mut MeshFile) -> Result<()> {
        for _ in 0..self.many(4, Self::size)?[0] {
            let (_, owner, kind, count) = (self.int()?, self.int()?, self.kind()?, self.size()?);
            file.elements.extend(self.many(count, |c| {
                Ok(Element { tag: c.size()?, kind, nodes: c.many(kind.nodes as u64, Self::size)?, owner })
            })?);
        }
        Ok(())
    }

    fn node_list(&mut self, file: &mut MeshFile, parametric: bool) -> Result<()> {
        let count = self.text_count()?;
        file.nodes.extend(self.many(count, |cursor| {
            let node = (cursor.size()?, cursor.point()?);
            if parametric {
                let (dimension, _) = (cursor.int()?, cursor.int()?);
                cursor.many(dimension.unsigned_abs() % 3, Self::real)?;
            }
            Ok(node)
        })?);
        Ok(())
    }

    fn element_list(&mut self, file: &mut MeshFile) -> Result<()> {
        let mut left = self.text_count()?;
        while left > 0 {
            // Binary elements come in runs with one head; as text each has its own.
            let head = if self.binary { Some((self.kind()?, self.size()?, self.size()?)) } else { None };
            let run = head.map_or(1, |head| head.1.clamp(1, left));
            for _ in 0..run {
                let tag = self.size()?;
                let (kind, labels) =
                    if let Some((kind, _, labels)) = head { (kind, labels) } else { (self.kind()?, self.size()?) };
                let owner = self.many(labels, Self::int)?.first().map_or(0, |group| group.abs());
                file.groups
                    .entry((kind.dimension, owner))
                    .or_insert_with(|| Vec::from_iter((owner > 0).then_some(owner as u32)));
                file.elements.push(Element { tag, kind, nodes: self.many(kind.nodes as u64, Self::size)?, owner });
            }
            left -= run;
        }
        Ok(())
    }

    fn sections(&mut self) -> Result<MeshFile> {
        let (mut file, mut version) = (MeshFile::default(), None);
        while self.bytes[self.at..].iter().any(|byte| !byte.is_ascii_whitespace()) {
            let title = self.line()?;
            let Some(name) = title.strip_prefix('$') else { continue };
            let end = format!("$End{name}");
            match (name.to_lowercase().as_str(), version) {
                ("meshformat", _) => version = Some(self.format()?),
                ("physicalnames", _) => self.names(&mut file)?,
                ("entities", Some(true)) => self.entities(&mut file)?,
                ("nodes", Some(true)) => self.node_blocks(&mut file)?,
                ("nodes", Some(false)) => self.node_list(&mut file, false)?,
                ("parametricnodes", Some(false)) => self.node_list(&mut file, true)?,
                ("elements", Some(true)) => self.element_blocks(&mut file)?,
                ("elements", Some(false)) => self.element_list(&mut file)?,
                ("partitionedentities", _) => refuse!("the mesh is partitioned; save it in one piece"),
                ("nodes" | "nod" | "elements", None) => {
                    refuse!("there is no `$MeshFormat`; save as version 4.1 or 2.2")
                }
                _ => {
                    while !self.line()?.eq_ignore_ascii_case(&end) {}
                    continue;
                }
            }
            if !self.line()?.eq_ignore_ascii_case(&end) {
                refuse!("`{end}` must stand here; the section holds more than its counts say");
            }
        }
        Ok(file)
    }
}

/// Whether the bytes are a binary mesh, which must not be decoded as text.
pub fn is_binary(bytes: &[u8]) -> bool {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(64)]);
    matches!(head.split_whitespace().collect::<Vec<_>>()[..], [title, _, "1", ..] if title.eq_ignore_ascii_case("$MeshFormat"))
}

pub fn read(bytes: &[u8]) -> Result<MeshFile> {
    let mut cursor = Cursor { bytes, at: 0, binary: false, big_endian: false, size_bytes: 4 };
    cursor.sections().map_err(|error| match cursor.binary {
        true => error.at(format!("byte {}", cursor.at)),
        false => error.at(format!(
            "line {}",
            1 + bytes[..cursor.at.saturating_sub(1)].iter().filter(|&&byte| byte == b'\n').count()
        )),
    })
}
