"""The fit of a `NestedTensor`, which is a sparse factor model of its subjects × features table.

Subject j's features are W·zⱼ plus noise of variance ψ_f in feature f. A score rests on one
subject's few cells, so zⱼ ~ N(0, I) is integrated out, and a fit minimises, for each subject,

    ½ [log det Σ + trace(Σ⁻¹S)] + λ [(1 − α)/2 · ‖W‖² + α‖W‖₁],    Σ = WWᵀ + diag(ψ)

where S holds the features' second moments, in units that make their mean square 1.
"""
