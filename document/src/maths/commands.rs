//! What a formula may use: the part of LaTeX, amsmath and amssymb that MathML has too.

/// Commands, without their backslash, that TeX takes as a script with no braces around them.
pub(super) const SIMPLE: &str = r"
    { } | % # & _
    alpha beta gamma delta epsilon varepsilon zeta eta theta vartheta iota kappa varkappa lambda mu
    nu xi pi varpi rho varrho sigma varsigma tau upsilon phi varphi chi psi omega
    Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega
    aleph ell hbar imath jmath Re Im wp infty nabla partial prime emptyset varnothing angle triangle
    square forall exists neg lnot top bot
    frac dfrac tfrac mathrm mathit mathbf mathsf mathtt mathcal mathbb mathfrak
    langle rangle lceil rceil lfloor rfloor lvert rvert lVert rVert vert Vert lbrace rbrace backslash
    pm mp times div cdot ast star circ bullet oplus ominus otimes odot cap cup setminus wedge vee
    land lor dagger le leq leqslant ge geq geqslant ll gg approx sim simeq equiv propto asymp lesssim
    gtrsim prec succ in ni subset supset subseteq supseteq mid nmid parallel perp
    to gets rightarrow leftarrow leftrightarrow Rightarrow Leftarrow Leftrightarrow uparrow
    downarrow nearrow searrow
";

/// The other commands.
pub(super) const COMPOUND: &str = r"
    , : ; ! \ quad qquad dots ldots cdots vdots ddots
    hat check bar breve tilde dot ddot mathring vec acute grave widehat widetilde overline underline
    overbrace underbrace overrightarrow overset underset stackrel
    binom dbinom tbinom sqrt limits nolimits substack hline boldsymbol
    rm it bf displaystyle textstyle scriptstyle
    left right middle big Big bigg Bigg bigl Bigl biggl Biggl bigr Bigr biggr Biggr bigm Bigm
    sum prod int iint iiint oint bigcup bigcap bigoplus bigotimes
    sin cos tan cot sec csc arcsin arccos arctan sinh cosh tanh coth exp ln lg log min max inf sup
    lim liminf limsup arg deg det dim gcd ker bmod pmod
    colon ne neq cong doteq notin not mapsto longrightarrow longleftarrow Longrightarrow
    Longleftrightarrow implies impliedby iff
";

/// Commands that hold to the end of their group, so that a formula with one is not broken.
pub(super) const SWITCHES: &str = r"\rm \it \bf \displaystyle \textstyle \scriptstyle";

/// Commands whose argument is words.
pub(super) const TEXT_COMMANDS: [&str; 5] = ["text", "textrm", "textit", "textbf", "texttt"];

/// Environments, each with the form that it has inside a formula.
pub(super) const ENVIRONMENTS: [(&str, &str); 14] = [
    ("align", "aligned"),
    ("aligned", "aligned"),
    ("split", "aligned"),
    ("equation", "gathered"),
    ("gather", "gathered"),
    ("gathered", "gathered"),
    ("cases", "cases"),
    ("array", "array"),
    ("matrix", "matrix"),
    ("smallmatrix", "smallmatrix"),
    ("pmatrix", "pmatrix"),
    ("bmatrix", "bmatrix"),
    ("vmatrix", "vmatrix"),
    ("Vmatrix", "Vmatrix"),
];
