//! The names of the regions of a STEP file.
//!
//! A solid answers to several names: those of its body, its product, its instance and the assemblies above it. A region
//! has only one. That is the one which the case uses, or else the first that no other solid has.

use super::assembly::{Body, is_a_name};
use cotree_model::Model;
use cotree_support::text::suggest;
use cotree_support::{Result, refuse};
use std::collections::{HashMap, HashSet};

/// The names that one solid answers to.
pub(crate) struct Names {
    /// The end of Gmsh's label, as released versions named the solid. Their cases must keep their meaning, so it goes first.
    of_label: String,
    /// Those that may tell it from the other solids, the best first.
    distinctive: Vec<String>,
    /// Those that it has only if the case uses them.
    others: Vec<String>,
}

fn numbered(place: usize) -> String {
    format!("solid{}", place + 1)
}

/// The number of the region that a name such as `solid2` stands for.
pub(crate) fn number_in(name: &str) -> Option<u32> {
    name.trim().to_lowercase().strip_prefix("solid")?.parse().ok()
}

fn last_name(label: &str) -> Option<String> {
    let name = label.rsplit('/').next()?.trim();
    is_a_name(name).then(|| name.to_owned())
}

/// What released versions saw of a label, as the name of a physical group after the solid's place and a slash.
fn cut_short(label: &str, place: usize) -> String {
    const MOST_BYTES: usize = 128;
    let whole = format!("{place}/{label}");
    String::from_utf8_lossy(&whole.as_bytes()[..whole.len().min(MOST_BYTES)]).into_owned()
}

impl Names {
    pub(crate) fn new(place: usize, label: &str, body: Option<&Body>) -> Self {
        let of_label = last_name(&cut_short(label, place)).unwrap_or_else(|| numbered(place));
        let mut others = vec![numbered(place)];
        let Some(body) = body else { return Self { of_label, distinctive: Vec::from_iter(last_name(label)), others } };

        let (own, above): (Vec<&String>, _) = match body.owners.split_first() {
            Some((part, above)) if body.is_alone => {
                (part.product.iter().chain(body.name.iter()).take(1).chain(&part.instance).collect(), above)
            }
            _ => (body.name.iter().collect(), &body.owners[..]),
        };
        let above: Vec<&String> = above.iter().flat_map(|owner| owner.instance.iter().chain(&owner.product)).collect();
        let qualified = above.iter().flat_map(|owner| own.iter().map(move |name| format!("{owner}/{name}")));
        let distinctive = own.iter().map(|&name| name.clone()).chain(qualified).collect();
        others.extend(body.name.iter().chain(above).cloned());
        Self { of_label, distinctive, others }
    }
}

/// The names in a case that bear on its regions.
#[derive(Default)]
pub(crate) struct NamesInCase<'a> {
    /// By these it asks for regions of the file.
    regions: Vec<&'a str>,
    /// These it gives to things of its own.
    reserved: Vec<&'a str>,
}

impl<'a> NamesInCase<'a> {
    /// `prefix` is what will be put before the name of each region of the file.
    pub(crate) fn new(model: &'a Model, prefix: &str) -> Self {
        let selections = || model.geometry.regions.iter().map(|selection| &selection.name);
        let reserved: Vec<&String> =
            selections().chain(model.coils.iter().map(|coil| &coil.name)).chain(model.outputs.groups.keys()).collect();

        let mut regions: Vec<&String> = model.regions.keys().filter(|&name| name != "default").collect();
        regions.extend(model.coils.iter().flat_map(|coil| coil.path.regions()));
        regions.extend(model.outputs.peaks.iter().chain(&model.outputs.demagnetisation));
        let bodies = model.outputs.groups.values().flatten().chain(&model.outputs.forces);
        regions.extend(bodies.filter(|name| !reserved.contains(name) && !model.is_the_rotor(name)));
        regions.retain(|name| selections().all(|selection| selection != *name));

        let in_file = |names: Vec<&'a String>| names.into_iter().filter_map(|name| name.strip_prefix(prefix)).collect();
        Self { regions: in_file(regions), reserved: in_file(reserved) }
    }
}

/// For each solid a name that no other has. Only air need not be told apart.
fn unique_names(solids: &[Names], reserved: &[&str]) -> Vec<String> {
    let mut bearers: HashMap<String, usize> = reserved.iter().map(|name| (name.to_lowercase(), 1)).collect();
    for names in solids {
        let all: HashSet<String> =
            names.distinctive.iter().chain([&names.of_label]).map(|n| n.to_lowercase()).collect();
        for name in all {
            *bearers.entry(name).or_default() += 1;
        }
    }
    let mut chosen = Vec::new();
    for names in solids {
        let is_unique = |name: &&String| bearers[&name.to_lowercase()] == 1 || name.eq_ignore_ascii_case("air");
        let name = match (names.distinctive.iter().find(is_unique), names.distinctive.first()) {
            (Some(unique), _) => unique.clone(),
            (None, None) => names.of_label.clone(),
            (None, Some(shared)) => {
                let mut counted = (1..).map(|count| format!("{shared}:{count}"));
                let free = counted.find(|name| !bearers.contains_key(&name.to_lowercase())).unwrap_or_default();
                bearers.insert(free.to_lowercase(), 1);
                free
            }
        };
        chosen.push(name);
    }
    chosen
}

/// The solids that a name in the case means, each with its own spelling of that name.
fn solids_called<'a>(wanted: &str, solids: &'a [Names], unique: &'a [String]) -> Vec<(usize, &'a String)> {
    const RANKS: usize = 4;
    // The first rank in which any solid has the name decides.
    let by_rank = |place: usize| -> [Vec<&'a String>; RANKS] {
        let Names { of_label, distinctive, others } = &solids[place];
        let of_its_part = [of_label].into_iter().chain(distinctive.first()).collect();
        [of_its_part, vec![&unique[place]], distinctive.iter().collect(), others.iter().collect()]
    };
    let ranked: Vec<_> = (0..solids.len()).map(by_rank).collect();
    let lowercase = wanted.trim().to_lowercase();
    for ignores_case in [false, true] {
        let is_wanted = |name: &&String| if ignores_case { name.to_lowercase() == lowercase } else { *name == wanted };
        for rank in 0..RANKS {
            let of_solid = |(place, names): (usize, &[Vec<&'a String>; RANKS])| {
                Some((place, names[rank].iter().copied().find(is_wanted)?))
            };
            let found: Vec<(usize, &String)> = ranked.iter().enumerate().filter_map(of_solid).collect();
            if !found.is_empty() {
                return found;
            }
        }
    }
    Vec::new()
}

/// The places of the solids that answer to a name.
pub(crate) fn places_called(wanted: &str, solids: &[Names]) -> Result<Vec<usize>> {
    let unique = unique_names(solids, &[]);
    let places: Vec<usize> = solids_called(wanted, solids, &unique).into_iter().map(|(place, _)| place).collect();
    if places.is_empty() {
        refuse!("the file has no solid `{wanted}`; {}", suggest(wanted, unique.iter().map(String::as_str)));
    }
    Ok(places)
}

pub(crate) fn of_regions(solids: &[Names], model: &NamesInCase<'_>) -> Result<Vec<String>> {
    let unique = unique_names(solids, &model.reserved);
    let mut used: Vec<Option<&String>> = vec![None; solids.len()];
    for wanted in &model.regions {
        for (place, name) in solids_called(wanted, solids, &unique) {
            if let Some(earlier) = used[place].replace(name).filter(|&earlier| earlier != name) {
                refuse!(
                    "the case calls one solid both `{earlier}` and `{name}`; call it `{}` throughout, and join solids \
                     in `outputs.groups`",
                    unique[place]
                );
            }
        }
    }
    Ok(used.into_iter().zip(&unique).map(|(used, unique)| used.unwrap_or(unique).clone()).collect())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::gmsh::step::assembly::{Form, Owner};

    /// From the name of the body, and of each product and instance above it. Only a lone solid has a label.
    fn names(solids: &[(&str, &[[&str; 2]])], regions: &[&str], reserved: &[&str]) -> Result<Vec<String>> {
        let given = |name: &str| (!name.is_empty()).then(|| name.to_owned());
        let mut all = Vec::new();
        for (place, &(name, owners)) in solids.iter().enumerate() {
            let label = if name.is_empty() { owners[0][0] } else { "" };
            let owners = owners.iter().map(|[product, used]| Owner { product: given(product), instance: given(used) });
            let body = Body {
                name: given(name),
                owners: owners.collect(),
                is_alone: name.is_empty(),
                ..Body::of(Form::Solid)
            };
            all.push(Names::new(place, label, Some(&body)));
        }
        of_regions(&all, &NamesInCase { regions: regions.to_vec(), reserved: reserved.to_vec() })
    }

    #[test]
    fn like_parts_are_told_apart_by_their_instances_or_their_assemblies_or_a_count() {
        let solids: [(&str, &[[&str; 2]]); 8] = [
            ("", &[["magnet", "north"]]),
            ("", &[["magnet", ""]]),
            ("", &[["magnet", "magnet:1"], ["pole", "left"]]),
            ("", &[["magnet", "magnet:1"], ["pole", "right"]]),
            ("", &[["air", "a"]]),
            ("", &[["air", "b"]]),
            ("Body1", &[["yoke", ""]]),
            ("Body1", &[["lid", ""]]),
        ];
        let expected = ["north", "magnet:2", "left/magnet", "right/magnet", "air", "air", "yoke/Body1", "lid/Body1"];
        assert_eq!(names(&solids, &[], &[]).unwrap(), expected);
    }

    #[test]
    fn the_name_of_a_part_reaches_an_instance_whose_label_is_cut_short() {
        let instance = |(place, label): (usize, String)| {
            let owners = vec![Owner { product: Some("magnet".into()), instance: None }];
            Names::new(place, &label, Some(&Body { owners, is_alone: true, ..Body::of(Form::Solid) }))
        };
        let solids: Vec<Names> =
            ["magnet".into(), "x".repeat(130) + "/magnet"].into_iter().enumerate().map(instance).collect();
        let model = NamesInCase { regions: vec!["magnet"], reserved: Vec::new() };
        assert_eq!(of_regions(&solids, &model).unwrap(), ["magnet", "magnet"]);
    }

    #[test]
    fn a_solid_has_the_name_that_the_case_uses_and_only_one() {
        let solids: [(&str, &[[&str; 2]]); 3] =
            [("m1", &[["pair", ""]]), ("m2", &[["pair", ""]]), ("", &[["plate 1/2 in", ""]])];
        assert_eq!(names(&solids, &[], &[]).unwrap(), ["m1", "m2", "plate 1/2 in"]);
        assert_eq!(names(&solids, &["Solid2", "2 in"], &[]).unwrap(), ["m1", "solid2", "2 in"]);
        assert_eq!(names(&solids, &["pair"], &[]).unwrap(), ["pair", "pair", "plate 1/2 in"]);
        assert_eq!(names(&solids, &[], &["m1"]).unwrap(), ["pair/m1", "m2", "plate 1/2 in"]);
        assert!(names(&solids, &["pair", "m2"], &[]).unwrap_err().message.contains("both `pair` and `m2`"));
    }
}
