//! VTK's XML format for unstructured grids, with its arrays compressed by zlib, as base64.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use cotree_support::escape::xml;
use cotree_support::os::atomic::write_file;
use cotree_support::{Parallel, Reporter, Result, Vec3};
use std::io::{self, Write};
use std::path::Path;

/// With VTK's numbers for them.
#[derive(Clone, Copy)]
pub enum Shape {
    Line = 3,
    Hexahedron = 12,
    BiquadraticQuad = 28,
    TriquadraticHexahedron = 29,
}

/// Each array of data comes with its name.
#[derive(Default)]
pub struct Grid {
    pub points: Vec<Vec3>,
    /// The points of all cells, one cell after the other.
    connectivity: Vec<i64>,
    /// Where each cell ends in `connectivity`.
    offsets: Vec<i64>,
    shapes: Vec<u8>,
    pub point_vectors: Vec<(&'static str, Vec<Vec3>)>,
    pub point_scalars: Vec<(&'static str, Vec<f64>)>,
    pub cell_data: Vec<(&'static str, Vec<i32>)>,
    /// What the numbers in the cell data stand for. Not every reader takes arrays of text, so the text is the name.
    pub legend: Vec<(String, i32)>,
    /// Whether points and fields are written with 32 bits, and not with 64.
    pub is_single: bool,
}

/// What an array can hold.
trait Item: bytemuck::Pod {
    /// VTK's name for the type of its numbers.
    const TYPE: &str;
    /// What the array's tag must say beside that.
    const ATTRIBUTES: &str = "";
}

impl Item for u8 {
    const TYPE: &str = "UInt8";
}

impl Item for i32 {
    const TYPE: &str = "Int32";
}

impl Item for i64 {
    const TYPE: &str = "Int64";
}

impl Item for f64 {
    const TYPE: &str = "Float64";
}

impl Item for f32 {
    const TYPE: &str = "Float32";
}

impl Item for [f32; 3] {
    const TYPE: &str = "Float32";
    const ATTRIBUTES: &str = r#" NumberOfComponents="3""#;
}

impl Item for Vec3 {
    const TYPE: &str = "Float64";
    const ATTRIBUTES: &str = r#" NumberOfComponents="3""#;
}

/// The content is a header and the compressed blocks, each in base64. The header has the number of blocks, the size of a block and of
/// the last one, and each block's compressed size.
fn write_array_with<T: Item>(out: &mut dyn Write, name: &str, attributes: &str, items: &[T]) -> io::Result<()> {
    const BLOCK: usize = 1 << 18;
    /// Of zlib's, from 1 to 9. A higher one takes thrice as long for a tenth less.
    const LEVEL: u8 = 2;
    let bytes: &[u8] = bytemuck::cast_slice(items);
    let compressed = |block: &[u8]| miniz_oxide::deflate::compress_to_vec_zlib(block, LEVEL);
    let blocks: Vec<Vec<u8>> = bytes.chunks(BLOCK).map_on_threads(compressed).collect();
    let last = bytes.chunks(BLOCK).last().map_or(0, <[u8]>::len);
    let header = [blocks.len(), BLOCK, last].into_iter().chain(blocks.iter().map(Vec::len));
    let header: Vec<u8> = header.flat_map(|number| (number as u64).to_le_bytes()).collect();
    write!(out, r#"<DataArray type="{}" Name="{}"{attributes} format="binary">"#, T::TYPE, xml(name))?;
    writeln!(out, "{}{}</DataArray>", STANDARD.encode(header), STANDARD.encode(blocks.concat()))
}

fn write_array<T: Item>(out: &mut dyn Write, name: &str, items: &[T]) -> io::Result<()> {
    write_array_with(out, name, T::ATTRIBUTES, items)
}

impl Grid {
    pub fn add_cell(&mut self, shape: Shape, points: impl IntoIterator<Item = usize>) {
        self.connectivity.extend(points.into_iter().map(|point| point as i64));
        self.offsets.push(self.connectivity.len() as i64);
        self.shapes.push(shape as u8);
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.shapes.len()
    }

    /// The positions of each cell's points.
    #[cfg(test)]
    pub fn cells(&self) -> Vec<Vec<Vec3>> {
        let mut cells = Vec::new();
        let mut start = 0;
        for &end in &self.offsets {
            let points = &self.connectivity[start..end as usize];
            cells.push(points.iter().map(|&point| self.points[point as usize]).collect());
            start = end as usize;
        }
        cells
    }

    fn write_vectors(&self, out: &mut dyn Write, name: &str, vectors: &[Vec3]) -> io::Result<()> {
        if self.is_single {
            return write_array(
                out,
                name,
                &Vec::from_iter(vectors.iter().map(|&Vec3([x, y, z])| [x as f32, y as f32, z as f32])),
            );
        }
        write_array(out, name, vectors)
    }

    fn write_scalars(&self, out: &mut dyn Write, name: &str, scalars: &[f64]) -> io::Result<()> {
        if self.is_single {
            return write_array(out, name, &Vec::from_iter(scalars.iter().map(|&scalar| scalar as f32)));
        }
        write_array(out, name, scalars)
    }

    fn write_legend(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "<FieldData>")?;
        for (name, number) in &self.legend {
            write_array_with(out, name, r#" NumberOfTuples="1""#, &[*number])?;
        }
        writeln!(out, "</FieldData>")
    }

    fn write_data(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "<PointData>")?;
        for (name, vectors) in &self.point_vectors {
            self.write_vectors(out, name, vectors)?;
        }
        for (name, scalars) in &self.point_scalars {
            self.write_scalars(out, name, scalars)?;
        }
        writeln!(out, "</PointData>\n<CellData>")?;
        for (name, numbers) in &self.cell_data {
            write_array(out, name, numbers)?;
        }
        writeln!(out, "</CellData>")
    }

    fn write_geometry(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, "<Points>")?;
        self.write_vectors(out, "Points", &self.points)?;
        writeln!(out, "</Points>\n<Cells>")?;
        write_array(out, "connectivity", &self.connectivity)?;
        write_array(out, "offsets", &self.offsets)?;
        write_array(out, "types", &self.shapes)?;
        writeln!(out, "</Cells>")
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
        writeln!(
            out,
            r#"<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" header_type="UInt64" compressor="vtkZLibDataCompressor">"#
        )?;
        writeln!(out, "<UnstructuredGrid>")?;
        self.write_legend(out)?;
        writeln!(out, r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#, self.points.len(), self.cell_count())?;
        self.write_data(out)?;
        self.write_geometry(out)?;
        writeln!(out, "</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }

    /// Writes the file atomically.
    pub fn save(&self, path: &Path, reporter: &Reporter) -> Result<()> {
        if path.extension().is_some_and(|extension| extension != "vtu") {
            reporter.warn(format!("{} is in VTK's XML format, which ParaView expects to end in .vtu", path.display()));
        }
        write_file(path, |out| self.write(out))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_array_is_a_header_and_then_its_compressed_numbers() {
        let grid = Grid { points: vec![Vec3([1.0, 2.0, 3.0])], legend: vec![("a<b".into(), 1)], ..Grid::default() };
        let mut bytes = Vec::new();
        grid.write(&mut bytes).unwrap();
        let text = String::from_utf8(bytes).unwrap();
        let document = roxmltree::Document::parse(&text).unwrap();
        let array = |name| document.descendants().find(|node| node.attribute("Name") == Some(name)).unwrap();

        // Four numbers of 8 bytes take 44 letters.
        let (header, block) = array("Points").text().unwrap().split_at(44);
        let [header, block] = [header, block].map(|text| STANDARD.decode(text).unwrap());
        assert_eq!(header, [1, 1 << 18, 24, block.len() as u64].map(u64::to_le_bytes).concat());
        assert_eq!(
            miniz_oxide::inflate::decompress_to_vec_zlib(&block).unwrap(),
            [1.0, 2.0, 3.0].map(f64::to_le_bytes).concat()
        );
        assert_eq!(array("Points").attribute("NumberOfComponents"), Some("3"));
        assert_eq!(array("a<b").attribute("type"), Some("Int32"));
    }
}
