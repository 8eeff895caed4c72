"""Builds Geometry Nodes trees. Where an input is wanted, a socket or a plain value will do."""

from __future__ import annotations

from typing import Any

import bpy

from . import store

_COLUMN, _ROW = 220, 230


class Graph:
    def __init__(self, name: str, role: str) -> None:
        self.tree: Any = store.mark(bpy.data.node_groups.new(name, "GeometryNodeTree"), role)
        self.tree.is_modifier = True
        for way in ("INPUT", "OUTPUT"):
            self.tree.interface.new_socket("Geometry", in_out=way, socket_type="NodeSocketGeometry")
        self.geometry = self.add("NodeGroupInput")

    def node(self, kind: str, inputs: dict[Any, Any] | None = None, **properties: Any) -> Any:
        """Inputs go by name, or by position among those that the properties leave in use."""
        node = self.tree.nodes.new(kind)
        node.label = properties.get("name", "")
        for name, value in properties.items():
            setattr(node, name, value)
        for key, value in (inputs or {}).items():
            used = [socket for socket in node.inputs if socket.enabled]
            socket = used[key] if isinstance(key, int) else next(s for s in used if s.name == key)
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, socket)
            else:
                socket.default_value = value
        return node

    def add(self, kind: str, *inputs: Any, **properties: Any) -> Any:
        """A node's first output."""
        node = self.node(kind, dict(enumerate(inputs)), **properties)
        return next(socket for socket in node.outputs if socket.enabled)

    def value(self, name: str) -> Any:
        """A number that the add-on sets."""
        return self.add("ShaderNodeValue", name=name)

    def math(self, operation: str, *inputs: Any, **properties: Any) -> Any:
        return self.add("ShaderNodeMath", *inputs, operation=operation, **properties)

    def whole(self, operation: str, *inputs: Any) -> Any:
        return self.add("FunctionNodeIntegerMath", *inputs, operation=operation)

    def mix(self, kind: str, factor: Any, first: Any, second: Any, **properties: Any) -> Any:
        return self.add("ShaderNodeMix", factor, first, second, data_type=kind, **properties)

    def switch(self, kind: str, on: Any, otherwise: Any, then: Any, **properties: Any) -> Any:
        return self.add("GeometryNodeSwitch", on, otherwise, then, input_type=kind, **properties)

    def attribute(self, name: Any, kind: str = "FLOAT") -> Any:
        return self.add("GeometryNodeInputNamedAttribute", name, data_type=kind)

    def store(self, geometry: Any, name: str, value: Any, **properties: Any) -> Any:
        inputs = {0: geometry, "Name": name, "Value": value}
        return self.node("GeometryNodeStoreNamedAttribute", inputs, **properties).outputs[0]

    def sample(self, geometry: Any, value: Any, index: Any, kind: str = "FLOAT") -> Any:
        return self.add("GeometryNodeSampleIndex", geometry, value, index, data_type=kind)

    def held(self, name: str) -> Any:
        """The geometry of a hidden object that the add-on sets."""
        return self.node("GeometryNodeObjectInfo", name=name).outputs["Geometry"]

    def point_count(self, mesh: Any) -> Any:
        return self.add("GeometryNodeAttributeDomainSize", mesh)

    def join(self, parts: list[Any]) -> Any:
        """Instances keep the order of `parts`."""
        node = self.node("GeometryNodeJoinGeometry")
        for part in reversed(parts):
            self.tree.links.new(part, node.inputs[0])
        return node.outputs[0]

    def finish(self, geometry: Any) -> Any:
        """Connect the output, and lay the nodes out in columns by their distance from it."""
        self.node("NodeGroupOutput", {0: geometry})
        depth = dict.fromkeys(self.tree.nodes, 0)
        order = {node: place for place, node in enumerate(depth)}
        for link in sorted(self.tree.links, key=lambda link: -order[link.to_node]):
            depth[link.from_node] = max(depth[link.from_node], depth[link.to_node] + 1)
        rows: dict[int, int] = {}
        for node, column in depth.items():
            rows[column] = rows.get(column, 0) + 1
            node.location = (-_COLUMN * column, -_ROW * rows[column])
            node.select = node.name == "Time"  # the Graph Editor lists selected nodes only
        return self.tree
