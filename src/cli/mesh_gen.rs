//! `mesh-gen`

use super::arguments::positive;
use super::command::{Command, Common};
use super::guard::Outputs;
use cotree_analysis::stages;
use cotree_case::Document;
use cotree_fem::Problem;
use cotree_geometry::geopdes;
use cotree_ieti::comm::Communicator;
use cotree_io::formats::{self, Output};
use cotree_report::{grids, html};
use cotree_support::os::atomic::write_file;
use cotree_support::{Reporter, Result};
use std::io::IsTerminal;
use std::path::PathBuf;
use toml::Value;

/// Glue and refine the patches of a shape, a geometry file or a case file
#[derive(clap::Parser, Debug)]
#[command(name = Self::NAME, version, allow_negative_numbers = true, after_help = "\
Example:
  mesh-gen ball --subdivisions 8 | assemble --manufactured | tree-gauge | select-primal | ieti-solve | postproc")]
pub struct MeshGen {
    /// cube, ball, hollow-cylinder; a GeoPDEs, G+Smo, Gmsh or STEP file; or a case file
    source: PathBuf,
    /// Write the mesh to FILE [default: standard output]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Make the mesh that `cotree` would, from 1 to 8; it takes the place of the degree and the subdivisions
    #[arg(long, value_name = "L", conflicts_with_all = ["degree", "subdivisions", "max_size", "split"])]
    level: Option<u32>,
    /// Mesh only what the device's own symmetry does not repeat, as cotree does
    #[arg(long)]
    find_symmetry: bool,
    /// The degree of the splines, from 1 to 8 [default: 2]
    #[arg(long, value_name = "P")]
    degree: Option<u32>,
    /// Elements per knot span: one count, or U,V,W [default: 4]
    #[arg(long, value_name = "S", value_delimiter = ',', action = clap::ArgAction::Set)]
    subdivisions: Vec<u32>,
    /// Subdivide until no element is longer than this, in the case's unit
    #[arg(long, value_name = "H", value_parser = positive)]
    max_size: Option<f64>,
    /// Patches per side of the cube [default: 2]; 7 or 32 in the ball [default: 7]; 3 or 6 in the hollow cylinder [default: 6]
    #[arg(long, value_name = "N")]
    patches: Option<u32>,
    /// Multiply all coordinates by F
    #[arg(long, value_name = "F", value_parser = positive)]
    scale: Option<f64>,
    /// Cut each patch into K x K x K, before subdividing
    #[arg(long, value_name = "K")]
    split: Option<u32>,
    /// Group small patches, keep each alone, or make N groups [default: auto; patches for a built-in shape]
    #[arg(long, value_name = "auto|patches|N", value_parser = grouping)]
    subdomains: Option<Value>,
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
    /// Write one page that shows the parts, their materials, and the directions of magnets and coils
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    common: Common,
}

/// The value of the key `mesh.subdomains`.
fn grouping(text: &str) -> std::result::Result<Value, String> {
    match text.parse::<u32>() {
        Ok(count) => Ok(count.into()),
        Err(_) if cotree_case::GROUPING_WORDS.contains(&text) => Ok(text.into()),
        Err(_) => Err("it must be auto, patches or a whole number".to_owned()),
    }
}

impl MeshGen {
    /// The case, with the flags written into it.
    fn document(&self, reporter: &Reporter) -> Result<Document> {
        let mut document = Document::from_source(&self.source)?.with(&self.set)?;
        let subdivisions = match self.subdivisions[..] {
            [] => None,
            [count] => Some(count.into()),
            _ => Some(self.subdivisions.clone().into()),
        };
        for (flag, key, value) in [
            ("--level", "mesh.level", self.level.map(Value::from)),
            ("--find-symmetry", "mesh.find_symmetry", self.find_symmetry.then_some(true.into())),
            ("--degree", "mesh.degree", self.degree.map(Value::from)),
            ("--subdivisions", "mesh.subdivisions", subdivisions),
            ("--max-size", "mesh.max_size", self.max_size.map(Value::from)),
            ("--split", "mesh.split", self.split.map(Value::from)),
            ("--subdomains", "mesh.subdomains", self.subdomains.clone()),
            ("--patches", "geometry.patches", self.patches.map(Value::from)),
            ("--scale", "geometry.scale", self.scale.map(Value::from)),
            ("--extrude", "geometry.extrude", self.extrude.map(Value::from)),
            ("--revolve", "geometry.revolve", self.revolve.map(Value::from)),
        ] {
            if let Some(value) = value {
                document.flag(flag, key, value)?;
            }
        }
        if let Some(list) = &self.dirichlet {
            document.set_dirichlet(list, reporter)?;
        }
        Ok(document)
    }

    /// Whether the user wants only a picture or a geometry file, and no mesh.
    fn only_looks(&self) -> bool {
        let has_another_output = self.geopdes.is_some() || self.vtk.is_some() || self.html.is_some();
        has_another_output && self.output.is_none() && std::io::stdout().is_terminal()
    }
}

impl Command for MeshGen {
    const NAME: &'static str = "mesh-gen";

    fn common(&self) -> &Common {
        &self.common
    }

    fn run(&self, _: &dyn Communicator, reporter: &Reporter) -> Result<()> {
        let case = self.document(reporter)?.check(reporter)?;
        let outputs = Outputs::new(&self.output, &[&self.geopdes, &self.vtk, &self.html]);
        outputs.check(&[&self.source], reporter)?;
        outputs.spare_sources_of(&case)?;

        let draft = stages::draft_mesh(case, reporter)?;
        if let Some(path) = &self.geopdes {
            write_file(path, |out| geopdes::write(out, &draft.to_multipatch()))?;
        }
        if let Some(path) = &self.vtk {
            grids::of_mesh(&draft).save(path, reporter)?;
        }
        let mesh = stages::check_physics(draft, reporter)?;
        if let Some(path) = &self.html {
            let problem = Problem::new(&mesh, &mesh.case, false, reporter)?;
            write_file(path, |out| out.write_all(html::of_model(&problem).as_bytes()))?;
        }
        if self.only_looks() {
            return Ok(());
        }
        formats::mesh::write(Output::open(self.output.as_deref())?, &mesh)
    }
}
