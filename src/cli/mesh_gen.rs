//! `mesh-gen`

use super::{Command, Common, positive, refuse_overwriting};
use crate::Result;
use crate::assembly::Problem;
use crate::case::Document;
use crate::comm::Communicator;
use crate::formats::{self, Output};
use crate::geometry::geopdes;
use crate::mesh::generate::generate;
use crate::post::grids;
use crate::support::atomic::write_file;
use crate::support::notes;
use std::path::PathBuf;
use toml::Value;

/// Glue and refine the patches of a shape, a geometry file or a case file
#[derive(clap::Parser, Debug)]
#[command(name = Self::NAME, version, allow_negative_numbers = true, after_help = "\
Example:
  mesh-gen ball --degree 2 --subdivisions 8 | assemble --manufactured | tree-gauge | select-primal | ieti-solve | postproc")]
pub struct MeshGen {
    /// cube, ball, hollow-cylinder; a GeoPDEs, G+Smo or Gmsh file; or a case file
    source: PathBuf,
    /// Write the mesh to FILE [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The degree of the splines, from 1 to 8 [default: 2]
    #[arg(long, value_name = "P")]
    degree: Option<u32>,
    /// Elements per knot span: one count, or U,V,W [default: 4]
    #[arg(long, value_name = "S", value_delimiter = ',', action = clap::ArgAction::Set)]
    subdivisions: Vec<u32>,
    /// Subdivide until no element is longer than this, in the case's unit
    #[arg(long, value_name = "H", value_parser = positive)]
    max_size: Option<f64>,
    /// Patches per side of the cube [default: 2]; 7 or 32 in the ball [7]; 3 or 6 in the hollow cylinder [6]
    #[arg(long, value_name = "N")]
    patches: Option<u32>,
    /// Multiply all coordinates by F
    #[arg(long, value_name = "F", value_parser = positive)]
    scale: Option<f64>,
    /// Cut each patch into K x K x K subdomains, before subdividing
    #[arg(long, value_name = "K")]
    split: Option<u32>,
    /// Extrude a planar geometry along z
    #[arg(long, value_name = "L", value_parser = positive)]
    extrude: Option<f64>,
    /// Revolve a planar geometry about the y axis
    #[arg(long, value_name = "DEG", value_parser = positive)]
    revolve: Option<f64>,
    /// The boundaries on which n x A is given; the others are Neumann [default: all]
    #[arg(long, value_name = "all|none|NAME,..")]
    dirichlet: Option<String>,
    /// Change a key of the case
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
    /// Write the patches as a GeoPDEs 2.1 file
    #[arg(long, value_name = "FILE")]
    geopdes: Option<PathBuf>,
    /// Write the elements, regions and boundaries for ParaView (.vtu)
    #[arg(long, value_name = "FILE")]
    vtk: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

impl MeshGen {
    fn document(&self) -> Result<Document> {
        let mut document = Document::from_source(&self.source)?.with(&self.set)?;
        let subdivisions = match self.subdivisions[..] {
            [] => None,
            [count] => Some(count.into()),
            _ => Some(self.subdivisions.clone().into()),
        };
        let flags: [(&str, &str, Option<Value>); 8] = [
            ("--degree", "mesh.degree", self.degree.map(Value::from)),
            ("--subdivisions", "mesh.subdivisions", subdivisions),
            ("--max-size", "mesh.max_size", self.max_size.map(Value::from)),
            ("--split", "mesh.split", self.split.map(Value::from)),
            ("--patches", "geometry.patches", self.patches.map(Value::from)),
            ("--scale", "geometry.scale", self.scale.map(Value::from)),
            ("--extrude", "geometry.extrude", self.extrude.map(Value::from)),
            ("--revolve", "geometry.revolve", self.revolve.map(Value::from)),
        ];
        for (flag, key, value) in flags {
            value.into_iter().try_for_each(|value| document.flag(flag, key, value))?;
        }
        self.dirichlet.iter().try_for_each(|list| document.set_dirichlet(list)).map(|()| document)
    }
}

impl Command for MeshGen {
    const NAME: &'static str = "mesh-gen";

    fn common(&self) -> &Common {
        &self.common
    }

    fn run(&self, _: &dyn Communicator) -> Result<()> {
        let case = self.document()?.check()?;
        let inputs: Vec<PathBuf> =
            case.keys.geometry.file.iter().map(PathBuf::from).chain([self.source.clone()]).collect();
        refuse_overwriting(&inputs, [&self.output, &self.geopdes, &self.vtk])?;
        let mesh = generate(case)?;
        notes::detail(format!("patches: {}, local DOFs: {}", mesh.patches.len(), mesh.local_dofs()));
        self.geopdes.iter().try_for_each(|path| write_file(path, |out| geopdes::write(out, &mesh.to_model())))?;
        self.vtk.iter().try_for_each(|path| grids::of_mesh(&mesh).save(path))?;
        // Only this stage still knows the lines of the case file, so it checks the physics too.
        Problem::new(&mesh, &mesh.case, false)?;
        let only_looks = self.output.is_none() && (self.geopdes.is_some() || self.vtk.is_some());
        if only_looks && std::io::IsTerminal::is_terminal(&std::io::stdout()) {
            return Ok(());
        }
        formats::mesh::write(Output::open(self.output.as_deref())?, &mesh)
    }
}
