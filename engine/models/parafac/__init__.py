"""The paper's objective: PARAFAC under the elastic net, for any tensor."""
