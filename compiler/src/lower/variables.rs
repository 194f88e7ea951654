//! The spaces, sets of nodes and variables of the plan being made.

use super::early::history;
use crate::expr::FieldValue;
use crate::model::{Geometry, Model};
use crate::syntax::ascii_name;
use setka_plan::nodes::{AXES, Index, Region};
use setka_plan::{
    Access, Dimension, Extent, History, Input, Layer, NodeSet, Role, SetId, Space, SpaceId,
    Variable, VariableId,
};

/// The lists that a plan's statements index. Each item is added when it is first asked for.
pub struct Lists<'m> {
    model: &'m Model,
    pub spaces: Vec<Space>,
    pub sets: Vec<NodeSet>,
    pub variables: Vec<Variable>,
}

impl<'m> Lists<'m> {
    const POINT: SpaceId = SpaceId(0);

    /// The variables of the domain, in the order that its formulas expect, and then the unknowns.
    pub fn new(model: &'m Model) -> Self {
        let mut lists = Self {
            model,
            spaces: vec![Space::Point],
            sets: Vec::new(),
            variables: Vec::new(),
        };
        let domain = &model.domain;
        for parameter in &domain.parameters {
            lists.add(&parameter.name, Self::POINT, Role::Input(Input::Parameter));
        }
        for (dimension, name) in Dimension::ALL.into_iter().zip(["M", "K", "L", "N"]) {
            lists.add(name, Self::POINT, Role::Input(Input::Count(dimension)));
        }
        lists.add("n", Self::POINT, Role::Input(Input::LayerNumber));
        for (index, unknown) in model.unknowns.iter().enumerate() {
            let is_initial =
                |value: &FieldValue| (value.unknown, value.layer) == (index, Layer::Initial);
            let mut kept = History::default();
            for (expr, _) in model.expressions() {
                kept.earlier = kept.earlier.max(history(expr, Some(index)));
                kept.initial |= expr.fields().any(is_initial);
            }
            let space = lists.space(unknown.half);
            lists.add(&unknown.name.text, space, Role::State(kept));
        }
        lists
    }

    fn add(&mut self, name: &str, space: SpaceId, role: Role) -> VariableId {
        let name = name.to_owned();
        VariableId::push(&mut self.variables, Variable { name, space, role })
    }

    /// The space of what is staggered as given.
    fn space(&mut self, half: [bool; AXES]) -> SpaceId {
        let domain = &self.model.domain;
        let extents = std::array::from_fn(|axis| match half[axis] {
            _ if axis >= domain.axes.len() => Extent::Absent,
            true => Extent::HalfNodes,
            false => Extent::Nodes,
        });
        let space = match domain.mesh {
            Some(_) => Space::Mesh,
            None => Space::Box {
                extents,
                mask: None,
            },
        };
        let known = self.spaces.iter().position(|known| *known == space);
        known.map_or_else(|| SpaceId::push(&mut self.spaces, space), SpaceId)
    }

    /// The point, or the nodes if a value differs from one to another.
    fn space_of(&mut self, varies: bool) -> SpaceId {
        if varies {
            self.space([false; AXES])
        } else {
            Self::POINT
        }
    }

    /// A region of the space that is staggered as given. Its name is its own, or like the one offered.
    pub fn set(&mut self, offered: &str, half: [bool; AXES], region: &Region) -> SetId {
        let space = self.space(half);
        let is_same = |set: &NodeSet| set.space == space && set.region == *region;
        if let Some(known) = self.sets.iter().position(is_same) {
            return SetId(known);
        }
        let is_all = *region == self.model.domain.everywhere(half).into();
        let mut name = if is_all { "everywhere" } else { offered }.to_owned();
        while self.sets.iter().any(|set| set.name == name) {
            name.push('\'');
        }
        let region = region.clone();
        let set = NodeSet {
            name,
            space,
            region,
        };
        SetId::push(&mut self.sets, set)
    }

    /// All the nodes, at which temporaries have their values.
    pub fn all_nodes(&mut self) -> SetId {
        let all = self.model.domain.everywhere([false; AXES]);
        self.set("everywhere", [false; AXES], &all.into())
    }

    pub fn state(&self, unknown: usize) -> VariableId {
        VariableId(self.model.domain.layer_number().0 + 1 + unknown)
    }

    pub fn input(
        &mut self,
        input: Input,
        varies: bool,
        name: impl FnOnce() -> String,
    ) -> VariableId {
        let role = Role::Input(input);
        let known = self.variables.iter().position(|known| known.role == role);
        let space = self.space_of(varies);
        known.map_or_else(|| self.add(&name(), space, role), VariableId)
    }

    pub fn temporary(&mut self, varies: bool, formula: Option<String>) -> VariableId {
        let kind = if varies { "table" } else { "s" };
        let space = self.space_of(varies);
        let name = format!("{kind}{}", self.variables.len());
        self.add(&name, space, Role::Temporary(formula))
    }

    /// A value as the runtime takes it: with no offset along axes that the grid lacks.
    pub fn access(&self, value: &FieldValue) -> Access {
        let mut access = self.state(value.unknown).on(value.layer).here();
        let axes = self.model.domain.dimensions();
        access.at[..axes].copy_from_slice(&value.at[..axes]);
        access
    }

    /// A name such as `V_hat_m_minus_1`.
    pub fn identifier(&self, Access { array, at }: Access) -> String {
        let variable = &self.variables[array.variable];
        let spelled = |text: &str| {
            let text = text.replace('+', "_plus_").replace('-', "_minus_");
            text.replace('/', "_over_").replace(['{', '}'], "")
        };
        if variable.history().is_none() {
            return spelled(&variable.name);
        }
        let layer = match array.layer {
            Layer::UPPER => "_hat".to_owned(),
            Layer::CURRENT | Layer::Spare => String::new(),
            Layer::Near(layer) => format!("_n_minus_{}", -layer),
            Layer::Initial => "_initial".to_owned(),
        };
        let indices = at.iter().take(self.model.domain.dimensions()).enumerate();
        let index = |(axis, index): (usize, &Index)| format!("_{}", spelled(&index.spelled(axis)));
        let key = &self.model.unknowns[array.variable.0 - self.state(0).0]
            .name
            .key;
        format!(
            "{}{layer}{}",
            ascii_name(key),
            indices.map(index).collect::<String>()
        )
    }
}
