setka_macros::scheme!(
    mod misspelt,
    text = "
grid x in [0, 1] step h = 0.1
time t in [0, 1] step τ = 0.1
unknown G, V
G everywhere: G_t = GV
V everywhere: V_t = μ
"
);

setka_macros::scheme!(
    mod uncovered,
    text = "# Heat

```setka
grid x in [0, 1] step h = 0.1
unknown u
u inside: u_xx̄ = 1
u at 0: u = 0
```
"
);

setka_macros::scheme!(mod sourceless, case = "bump");

fn main() {}
