//! VTK's XML format for unstructured grids, with its arrays in binary, as base64.

use crate::Vec3;
use crate::support::escape::xml;
use base64::engine::general_purpose::STANDARD;
use base64::write::EncoderWriter;
use std::io::{self, Write};

#[derive(Clone, Copy)]
pub enum Shape {
    Line = 3,
    BiquadraticQuad = 28,
    TriquadraticHexahedron = 29,
}

#[derive(Default)]
pub struct Grid {
    pub points: Vec<Vec3>,
    connectivity: Vec<i64>,
    offsets: Vec<i64>,
    shapes: Vec<u8>,
    /// Arrays with one number or one vector per point.
    pub point_data: Vec<(&'static str, Vec<f64>)>,
    pub cell_data: Vec<(&'static str, Vec<i32>)>,
    /// What the numbers in the cell data stand for. Not every reader takes arrays of text, so the text is the name.
    pub legend: Vec<(String, i32)>,
}

fn array<T: bytemuck::Pod>(out: &mut dyn Write, kind: &str, name: &str, shape: &str, values: &[T]) -> io::Result<()> {
    write!(out, "<DataArray type=\"{kind}\" Name=\"{}\"{shape} format=\"binary\">", xml(name))?;
    let mut encoder = EncoderWriter::new(&mut *out, &STANDARD);
    encoder.write_all(&(size_of_val(values) as u64).to_le_bytes())?;
    encoder.write_all(bytemuck::cast_slice(values))?;
    writeln!(encoder.finish()?, "</DataArray>")
}

impl Grid {
    pub fn add_cell(&mut self, shape: Shape, points: impl IntoIterator<Item = usize>) {
        self.connectivity.extend(points.into_iter().map(|point| point as i64));
        self.offsets.push(self.connectivity.len() as i64);
        self.shapes.push(shape as u8);
    }

    pub fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        const VECTOR: &str = " NumberOfComponents=\"3\"";
        writeln!(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>")?;
        writeln!(
            out,
            "<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\"LittleEndian\" header_type=\"UInt64\">"
        )?;
        writeln!(out, "<UnstructuredGrid>\n<FieldData>")?;
        self.legend
            .iter()
            .try_for_each(|(name, number)| array(out, "Int32", name, " NumberOfTuples=\"1\"", &[*number]))?;
        writeln!(
            out,
            "</FieldData>\n<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">",
            self.points.len(),
            self.shapes.len()
        )?;
        writeln!(out, "<PointData>")?;
        for (name, values) in &self.point_data {
            array(out, "Float64", name, if values.len() > self.points.len() { VECTOR } else { "" }, values)?;
        }
        writeln!(out, "</PointData>\n<CellData>")?;
        self.cell_data.iter().try_for_each(|(name, values)| array(out, "Int32", name, "", values))?;
        writeln!(out, "</CellData>\n<Points>")?;
        array(out, "Float64", "Points", VECTOR, &self.points.iter().map(|point| point.0).collect::<Vec<[f64; 3]>>())?;
        writeln!(out, "</Points>\n<Cells>")?;
        array(out, "Int64", "connectivity", "", &self.connectivity)?;
        array(out, "Int64", "offsets", "", &self.offsets)?;
        array(out, "UInt8", "types", "", &self.shapes)?;
        writeln!(out, "</Cells>\n</Piece>\n</UnstructuredGrid>\n</VTKFile>")
    }

    /// Writes the file atomically.
    pub fn save(&self, path: &std::path::Path) -> crate::Result<()> {
        if path.extension().is_some_and(|extension| extension != "vtu") {
            crate::support::notes::warn(format!(
                "{} is in VTK's XML format, which ParaView expects to end in .vtu",
                path.display()
            ));
        }
        crate::support::atomic::write_file(path, |out| self.write(out))
    }
}
