//! No source files import each other in a circle.
//!
//! A folder's `mod.rs` and the files in it count as one module, and may use each other.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

type Module = Vec<String>;

fn sources(folder: &Path, module: &Module, found: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let stem = path.file_stem().unwrap().to_string_lossy().into_owned();
        let is_root = path.is_file() && ["lib", "main", "mod"].contains(&&*stem);
        let inner: Module = module.iter().cloned().chain((!is_root).then_some(stem)).collect();
        if path.is_dir() {
            sources(&path, &inner, found);
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = std::fs::read_to_string(path).unwrap();
            found.insert(inner, text.split("#[cfg(test)]\nmod tests").next().unwrap().into());
        }
    }
}

/// The paths of a use tree such as `a::{b, c::d as e}`.
fn expand(tree: &str) -> Vec<Module> {
    let words =
        |path: &str| path.split(" as ").next().unwrap().split("::").map(|word| word.trim().to_owned()).collect();
    let Some((stem, inside)) = tree.split_once("::{") else { return vec![words(tree)] };
    let mut depth = 0;
    let branches = inside.trim_end().strip_suffix('}').unwrap().split(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == ',' && depth == 0
    });
    let paths: Vec<Module> = branches.filter(|branch| !branch.trim().is_empty()).flat_map(expand).collect();
    paths.into_iter().map(|path| [words(stem), path].concat()).collect()
}

/// What `module` imports from its own crate, as paths from the crate's root.
fn imports(module: &Module, all: &BTreeMap<Module, String>) -> Vec<Module> {
    let statements = all[module].split_inclusive(';').filter_map(|statement| {
        let heads = ["\nuse ", "\npub use ", "\npub(crate) use ", "\npub(super) use "];
        heads.iter().find_map(|head| statement.rsplit_once(head))?.1.strip_suffix(';')
    });
    let absolute = |path: Module| {
        let ups = path.iter().take_while(|word| *word == "super").count();
        let full = match &*path[0] {
            "crate" => return Some(path[1..].to_vec()),
            "self" => [module, &path[1..]].concat(),
            _ => [&module[..module.len() - ups], &path[ups..]].concat(),
        };
        (ups > 0 || all.contains_key(&full[..=module.len()])).then_some(full)
    };
    statements.flat_map(expand).filter_map(absolute).collect()
}

/// The file that defines the item at `path`, through any re-exports.
fn home(path: &[String], all: &BTreeMap<Module, String>) -> Module {
    let length = (0..=path.len()).rev().find(|&length| all.contains_key(&path[..length])).unwrap();
    let module = path[..length].to_vec();
    let source =
        path.get(length).and_then(|name| imports(&module, all).into_iter().find(|used| used.last() == Some(name)));
    source.filter(|source| source != path).map_or(module, |source| home(&source, all))
}

/// The files that are left when those that import nothing, or that nothing imports, are taken away again and again.
fn in_circles(all: &BTreeMap<Module, String>) -> BTreeSet<(Module, Module)> {
    let edges_of =
        |from: &Module| imports(from, all).iter().map(|path| (from.clone(), home(path, all))).collect::<Vec<_>>();
    let mut edges: BTreeSet<(Module, Module)> =
        all.keys().flat_map(edges_of).filter(|(from, to)| !from.starts_with(to)).collect();
    loop {
        let before = edges.clone();
        edges.retain(|(from, to)| before.iter().any(|edge| edge.0 == *to) && before.iter().any(|edge| edge.1 == *from));
        if edges == before {
            return edges;
        }
    }
}

#[test]
fn a_circle_through_a_re_export_is_found() {
    let file = |name: &[&str], text: &str| (name.iter().map(|&word| word.into()).collect(), format!("\n{text}"));
    let root = file(&[], "pub use a::A;\npub use b::{B, C};");
    let all =
        [root, file(&["a"], "use crate::{C as D};"), file(&["b"], "use crate::A;"), file(&["c"], "use super::B;")];
    assert_eq!(in_circles(&all.into()).len(), 2);
}

#[test]
fn no_crate_has_a_circle() {
    let mut circles = Vec::new();
    for folder in std::fs::read_dir("../crates").unwrap().map(|entry| entry.unwrap().path()).chain([PathBuf::from(".")])
    {
        let mut all = BTreeMap::new();
        sources(&folder.join("src"), &Module::new(), &mut all);
        let name =
            |(from, to): &(Module, Module)| format!("{}: {} uses {}", folder.display(), from.join("/"), to.join("/"));
        circles.extend(in_circles(&all).iter().map(name));
    }
    assert!(circles.is_empty(), "{}", circles.join("\n"));
}
