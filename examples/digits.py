"""Pick 20 images that stand for all of scikit-learn's handwritten digits.

Needs scikit-learn and matplotlib. Writes digits.png in the current folder.
"""

import numpy as np
from matplotlib import pyplot
from sklearn.datasets import load_digits

from kmedian import KMedoids

images, digits = load_digits(return_X_y=True)
model = KMedoids(n_clusters=20).fit(images)

# Label the medoids alone, and let every other image take its medoid's label.
labels = digits[model.medoid_indices_]
right = np.mean(labels[model.labels_] == digits)
print(f"Labelling 20 medoids gets {right:.0%} of {len(images):,} images right.")
print(f"Their inertia is {model.inertia_:,.1f}, with a proved gap of {model.gap_:.3%}.")

figure, axes = pyplot.subplots(2, 10, figsize=(10, 2.6), layout="constrained")
for ax, cluster in zip(axes.flat, np.argsort(labels), strict=True):
    ax.imshow(model.cluster_centers_[cluster].reshape(8, 8), cmap="gray_r")
    ax.set_title(f"{np.sum(model.labels_ == cluster)} images", fontsize="small")
    ax.set_axis_off()
figure.savefig("digits.png")
