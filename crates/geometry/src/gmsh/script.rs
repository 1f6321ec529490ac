//! Meshes a `.geo` script, unless it meshes itself.

use super::file::MeshFile;
use super::workspace::{MAX_BYTES, Workspace};
use super::{model_of, sections};
use crate::Multipatch;
use cotree_model::{Model, Reply};
use cotree_support::text::read_bytes;
use cotree_support::{Error, Reporter, Result, refuse};
use std::path::Path;

/// Runs after the user's script. `Mesh 3` would undo what that has done to its own mesh, such as `RefineMesh` and
/// `SetOrder`.
const MESH_IF_NEEDED: &str = "
cotree_volumes() = Volume{:};
cotree_cells = Mesh.NbTetrahedra + Mesh.NbHexahedra + Mesh.NbPrisms + Mesh.NbPyramids;
If (#cotree_volumes() == 0)
  cotree_cells += Mesh.NbTriangles + Mesh.NbQuadrangles;
EndIf
If (cotree_cells == 0)
  Mesh 3;
EndIf
";

const MESH_AGAIN: &str = "Mesh 3;\n";

const SAVE: &str = r#"
Mesh.Format = 1;
Mesh.MshFileVersion = 4.1;
Save "device.msh";
"#;

pub(crate) fn mesh(path: &Path, model: &Model, reporter: &Reporter) -> Result<Multipatch> {
    warn_of_unended_line(&read_bytes(path, MAX_BYTES)?, reporter);
    // An absolute path cannot be taken for a flag.
    let script = std::path::absolute(path).map_err(|cause| Error::reading(path.display(), &cause))?;
    let mut file = run(&script, MESH_IF_NEEDED, model, reporter)?;
    if file.lacks_cells() {
        // The script has drawn more after it meshed.
        file = run(&script, MESH_AGAIN, model, reporter)?;
    }
    model_of(&file, reporter)
}

/// Gmsh stops after the first statement of a last line that has no line end.
fn warn_of_unended_line(script: &[u8], reporter: &Reporter) {
    let last_line = String::from_utf8_lossy(script.rsplit(|&byte| byte == b'\n').next().unwrap_or_default());
    let statements = last_line.split("//").next().unwrap_or_default();
    if statements.trim_end().trim_end_matches(';').contains(';') {
        reporter.warn("the script's last line has no line end, so Gmsh may skip all but its first statement; add one");
    }
}

fn run(script: &Path, meshing: &str, model: &Model, reporter: &Reporter) -> Result<MeshFile> {
    let has_options = warn_of_saved_options(script, reporter);
    let reply = model.replies.reply(&format!("{script:?} {meshing}"), || {
        let mut workspace = Workspace::new()?;
        // Gmsh reads the saved options with a script that it opens, but not with one that it includes.
        let first = if has_options {
            workspace.write("include.geo", "Include GetEnv(\"COTREE_SCRIPT\");\n")?
        } else {
            script.to_owned()
        };
        let last = workspace.write("save.geo", format!("{meshing}{SAVE}"))?;
        workspace.run(&[first, last], &[("COTREE_SCRIPT", script.as_os_str())], reporter)?;
        let Some(output) = workspace.read("device.msh")? else {
            refuse!("the script ends Gmsh before its mesh can be saved; remove `Exit` from it")
        };
        Ok(Reply { log: workspace.log()?, output })
    })?;
    sections::read(&reply.output)
}

/// Gmsh's window saves its options as `NAME.geo.opt`. Says whether there are any.
fn warn_of_saved_options(script: &Path, reporter: &Reporter) -> bool {
    let mut options = script.as_os_str().to_owned();
    options.push(".opt");
    let options = Path::new(&options);
    if options.exists() {
        reporter.warn(format!(
            "the Gmsh options in {} are not used; write those that the model needs into the script",
            options.display()
        ));
    }
    options.exists()
}
