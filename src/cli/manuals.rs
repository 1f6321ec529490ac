//! Manual pages and shell completions, from the same definitions as the help.

use super::{assemble, ieti_inspect, ieti_solve, mesh_gen, postproc, select_primal, tree_gauge};
use crate::Result;
use crate::support::atomic::write_below;
use clap::CommandFactory;
use clap_complete::Shell;
use std::path::Path;

pub fn write(share: &Path) -> Result<()> {
    for mut command in [
        mesh_gen::MeshGen::command(),
        assemble::Assemble::command(),
        tree_gauge::TreeGauge::command(),
        select_primal::SelectPrimal::command(),
        ieti_solve::IetiSolve::command(),
        postproc::Postproc::command(),
        ieti_inspect::IetiInspect::command(),
    ] {
        let name = command.get_name().to_owned();
        for (shell, file) in [
            (Shell::Bash, format!("bash-completion/completions/{name}")),
            (Shell::Zsh, format!("zsh/site-functions/_{name}")),
            (Shell::Fish, format!("fish/vendor_completions.d/{name}.fish")),
        ] {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut command, &name, &mut script);
            write_below(share, &file, |out| out.write_all(&script))?;
        }
        for page in [&command].into_iter().chain(command.get_subcommands().filter(|action| action.get_name() != "help"))
        {
            let page = clap_mangen::Man::new(page.clone());
            write_below(share, &format!("man/man1/{}", page.get_filename()), |out| page.render(out))?;
        }
    }
    Ok(())
}
