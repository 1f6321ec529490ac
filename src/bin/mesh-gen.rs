use cotree::cli::{self, mesh_gen::MeshGen};

fn main() -> std::process::ExitCode {
    cli::main::<MeshGen>()
}
