//! The files of `--out` and `--history`.

use crate::Folder;
use std::io::{Cursor, Read};

/// Values that name their positions, on a grid with every kind of staggering.
const PLANE: &str = "\
grid x in [0, 3] step h = 1 periodic
grid y in [0, 2] step h
time t in [0, 2] step τ = 1
unknown ρ
unknown p at half
unknown v at half y
ρ everywhere: ρ_t = 100
p everywhere: p_t = 100
v everywhere: v_t = 100
initial ρ = x + 10 y
initial p = x + 10 y
initial v = x + 10 y
";

pub fn array(bytes: &[u8]) -> (Vec<u64>, Vec<f64>) {
    let file = npyz::NpyFile::new(bytes).unwrap();
    (file.shape().to_vec(), file.into_vec().unwrap())
}

pub fn entry(archive: &[u8], name: &str) -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(Cursor::new(archive)).unwrap();
    let mut bytes = Vec::new();
    archive
        .by_name(&format!("{name}.npy"))
        .unwrap()
        .read_to_end(&mut bytes)
        .unwrap();
    bytes
}

#[test]
fn staggered_layers_share_one_table() {
    let folder = Folder::new();
    folder.write("line.setka", "grid x in [0, 1] step h = 0.5\ntime t in [0, 1] step τ = 0.5\nunknown V\nunknown H at half\nV everywhere: V_t = 1\nH everywhere: Ĥ = H\ninitial V = x\ninitial H = 1e-7");
    let ended = folder
        .setka("run line.setka --out -")
        .with(0, "finished after 2 steps");
    assert_eq!(
        ended.out,
        "x,V,H\n0,1,\n0.25,,1e-7\n0.5,1.5,\n0.75,,1e-7\n1,2,\n"
    );
    let ended = folder
        .setka("run line.setka --out - --at end,0.4 --set M=1")
        .with(0, "the one at t = 0.5");
    assert_eq!(
        ended.out,
        "t,x,V,H\n0.5,0,0.5,\n0.5,0.5,,1e-7\n0.5,1,1.5,\n1,0,1,\n1,0.5,,1e-7\n1,1,2,\n"
    );
}

/// Writes a scheme's last layer, alone and after another, and requires each file to give it back.
fn assert_reads_back(folder: &Folder, scheme: &str, unknowns: &[&str], extensions: &[&str]) {
    let outputs = |stem: &str| -> String {
        extensions
            .iter()
            .map(|extension| format!(" --out {stem}.{extension}"))
            .collect()
    };
    folder
        .setka(&format!("run {scheme}{}", outputs("last")))
        .done();
    folder
        .setka(&format!("run {scheme}{} --at 0,end", outputs("both")))
        .done();
    for data in extensions
        .iter()
        .flat_map(|extension| ["last", "both"].map(|stem| format!("{stem}.{extension}")))
    {
        let initials: String = unknowns
            .iter()
            .map(|name| format!("initial {name} from \"{data}\"\n"))
            .collect();
        let used = scheme.replace('@', env!("CARGO_MANIFEST_DIR"));
        folder.write(
            "again.setka",
            format!("use \"{used}\"\ncase again {{\n{initials}}}"),
        );
        let again = folder
            .setka("run again.setka --case again --at 0 --out -")
            .done()
            .out;
        assert!(again == folder.text("last.csv"), "{scheme} from {data}");
    }
}

#[test]
fn written_layers_read_back_bit_for_bit() {
    let folder = Folder::new();
    let plane = PLANE.replace("x + 10 y", "sin(x + y/3)/1e9");
    folder.write("plane.setka", &plane);
    let collocated = plane.replace(" at half y", "").replace(" at half", "");
    folder.write(
        "square.setka",
        collocated
            .replace("p_t = 100", "p_t = 200")
            .replace("v_t = 100", "v_t = 300"),
    );
    for (scheme, unknowns) in [
        ("plane.setka", &["ρ", "p", "v"][..]),
        ("@/schemes/acoustics.md", &["u", "p"]),
    ] {
        assert_reads_back(&folder, scheme, unknowns, &["csv", "npz"]);
    }
    for (scheme, unknowns) in [
        ("square.setka", &["ρ", "p", "v"][..]),
        ("@/schemes/gas-log.md", &["G", "V"]),
        ("@/schemes/characteristic-p1.md", &["u"]),
    ] {
        assert_reads_back(&folder, scheme, unknowns, &["csv", "npz", "npy"]);
    }
}

#[test]
fn our_names_give_way_to_the_schemes() {
    let folder = Folder::new();
    let unknowns = ["t", "x_half", "metadata", "v", "v_mean"];
    let mut scheme = "grid x in [0, 2] step h = 1\ngrid y in [0, 1] step h\ntime s in [0, 1] step τ = 1\n\
        unknown t, x_half, metadata\nunknown v at half x\nunknown v_mean at half\nwatch step = max(v)\n"
        .to_owned();
    for (index, name) in unknowns.iter().enumerate() {
        scheme += &format!(
            "{name} everywhere: hat({name}) = {name} + 1\ninitial {name} = x + 10 y + {index}00\n"
        );
    }
    folder.write("names.setka", scheme);
    assert_reads_back(&folder, "names.setka", &unknowns, &["csv", "npz"]);
    let named = |name| array(&entry(&folder.bytes("both.npz"), name));
    assert_eq!(named("s").1, [0.0, 1.0]);
    assert_eq!(named("x_half_").1, [0.5, 1.5]);
    assert_eq!(named("x_half").0, [2, 2, 3]);

    folder
        .setka("run names.setka --out a.vtu --out a.vtk --history a.csv")
        .done();
    assert!(folder.text("a.csv").starts_with("step_,t,step\n"));
    let xml = folder.text("a.vtu");
    assert!(
        xml.contains("Name=\"v_mean_\" format=\"ascii\">\n306.5\n"),
        "{xml}"
    );
    assert_eq!(xml.matches(r#"Name="v_mean""#).count(), 1);
    assert!(folder.text("a.vtk").contains("\n%6Detadata 1 6 double\n"));

    folder.write("clock.setka", "grid x in [0, 1] step h = 1\ntime s in [0, 1] step τ = 1\nunknown u\nu everywhere: û = u\ninitial u = 1\nwatch t = max(u)");
    let history = folder.setka("run clock.setka --history -").done().out;
    assert_eq!(history, "step,s,t\n0,0,1\n1,1,1\n");
}

#[test]
fn numpy_arrays_are_indexed_by_layer_then_y_then_x() {
    let folder = Folder::new();
    folder.write("plane.setka", PLANE);
    folder.setka("run plane.setka --out a.npz --at 1,2").done();
    let archive = folder.bytes("a.npz");
    let named = |name| array(&entry(&archive, name));
    assert_eq!(named("t"), (vec![2], vec![1.0, 2.0]));
    assert_eq!(named("y_half"), (vec![2], vec![0.5, 1.5]));
    for (unknown, xs, ys) in [
        ("ρ", "x", "y"),
        ("p", "x_half", "y_half"),
        ("v", "x", "y_half"),
    ] {
        let xs = named(xs).1;
        let ys = named(ys).1;
        let layer = |t: f64| {
            ys.iter()
                .flat_map(|y| xs.iter().map(move |x| x + 10.0 * y))
                .map(move |value| value + 100.0 * t)
        };
        assert_eq!(
            named(unknown),
            (
                vec![2, ys.len() as u64, 3],
                layer(1.0).chain(layer(2.0)).collect()
            )
        );
    }
    folder.setka("run plane.setka --out a.npy").refused(".npz");

    folder
        .setka("run @/schemes/gas-log.md --set M=10 --out gas.npy --out gas.npz")
        .done();
    let [g, v] = ["G", "V"].map(|name| array(&entry(&folder.bytes("gas.npz"), name)).1);
    assert_eq!(
        array(&folder.bytes("gas.npy")),
        (vec![2, 11], [g, v].concat())
    );
}

#[test]
fn vtk_files_close_periodic_axes_and_put_staggered_unknowns_in_cells() {
    let folder = Folder::new();
    folder.write("plane.setka", PLANE);
    folder
        .setka("run plane.setka --out a.vtu --out a.vtk")
        .done();
    folder
        .setka("run plane.setka --out a&b.pvd --at 0,end")
        .done();
    assert_eq!(folder.text("a&b-0001.vtu"), folder.text("a.vtu"));
    let texts = ["a.vtu", "a.vtk", "a&b.pvd"]
        .map(|name| folder.text(name).replace('\n', " ").replace("> <", ">\n<"));
    insta::assert_snapshot!(texts.join("\n\n"));
}

#[test]
fn a_mesh_is_written_with_its_triangles() {
    let folder = Folder::new();
    folder.setka("run @/tests/cli/data/drift.setka --mesh @/tests/cli/data/drift.msh --at 0 --out a.vtk --out a.npz").done();
    let text = folder.text("a.vtk");
    assert!(
        text.contains("CELLS 4 16\n3 0 1 4\n") && text.ends_with("u 1 5 double\n1\n2\n4\n8\n3\n"),
        "{text}"
    );
    assert_eq!(
        array(&entry(&folder.bytes("a.npz"), "y")).1,
        [0.0, 0.0, 1.0, 1.0, 0.5]
    );
    let triangles = entry(&folder.bytes("a.npz"), "triangles");
    assert_eq!(
        npyz::NpyFile::new(&triangles[..])
            .unwrap()
            .into_vec::<u32>()
            .unwrap()[..6],
        [0, 1, 4, 1, 2, 4]
    );
}

#[test]
fn a_history_has_every_nth_step_and_the_last() {
    let folder = Folder::new();
    let summary = folder
        .setka("run wave.setka --history all.csv --json")
        .done()
        .json();
    let all = folder.text("all.csv");
    let rows: Vec<_> = all.lines().collect();
    assert_eq!(rows[..3], ["step,t,moved,change", "0,0,0,", "1,0.0625,0,"]);
    assert_eq!(
        rows[33..],
        [format!(
            "32,2,{},{}",
            summary["watch"]["moved"], summary["watch"]["change"]
        )]
    );
    let sparse = folder
        .setka("run wave.setka --history - --every 15")
        .done()
        .out;
    assert_eq!(
        sparse.lines().collect::<Vec<_>>(),
        [0, 1, 16, 31, 33].map(|row| rows[row])
    );
}

#[test]
fn a_run_that_stops_early_writes_its_last_layer_for_the_later_ones() {
    let ended = Folder::new()
        .setka("run wave.setka --set M=2 --at T/2,5,7 --out -")
        .with(0, "stopped at t = 2, before t = 5");
    let times: Vec<_> = ended
        .out
        .lines()
        .filter_map(|row| row.split(',').next())
        .collect();
    assert_eq!(times, ["t", "1", "1", "1", "2", "2", "2"]);
}

#[test]
fn a_diverged_run_leaves_nothing_that_passes_for_a_result() {
    let folder = Folder::new();
    let command = "run heat.setka --set a=1000 --set T=10";
    folder.write("old.csv", "old");
    folder
        .setka(&format!("{command} --out old.csv --out new.vtu"))
        .with(1, "old.csv was not written: the file there is older");
    assert_eq!(
        (folder.new_files(), folder.text("old.csv")),
        (vec!["old.csv".into()], "old".into())
    );
    folder
        .setka(&format!("{command} --out u.csv --at 0,end --history w.csv"))
        .with(1, "w.partial.csv");
    assert_eq!(
        folder.new_files(),
        ["old.csv", "u.partial.csv", "w.partial.csv"]
    );
}

#[test]
fn paths_are_checked_before_the_run() {
    let folder = Folder::new();
    folder.write("data.csv", "u\n0\n1\n2\n1\n0\n");
    folder.write(
        "from.setka",
        format!("{}initial u from \"data.csv\"", crate::HEAT),
    );
    // This run would take years.
    let run =
        |flags: &str| folder.setka(&format!("run from.setka --set T=1e12 --backend vm {flags}"));
    run("--out absent/u.csv").refused("make its folder first");
    run("--out ./data.csv").refused("is an input");
    run("--checkpoint from.setka").refused("is an input");
    run("--out u.csv --history ./u.csv").refused("named for two outputs");
    run("--out u.csv --checkpoint .").refused("it is a folder");
    assert_eq!(folder.new_files(), ["data.csv"]);
}
