# The paper's network: one Softplus hidden layer of twice the width.
name: dense
