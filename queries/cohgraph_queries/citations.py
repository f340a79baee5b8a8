"""The works that a methods paragraph can cite, by the words with which it cites them."""

_WORKS = {
    "Desikan et al. 2006": (
        "Desikan RS, Ségonne F, Fischl B, et al. (2006). An automated labeling system for "
        "subdividing the human cerebral cortex on MRI scans into gyral based regions of interest. "
        "NeuroImage 31, 968-980."
    ),
    "Fischl et al. 1999": (
        "Fischl B, Sereno MI, Tootell RBH, Dale AM (1999). High-resolution intersubject averaging "
        "and a coordinate system for the cortical surface. Hum Brain Mapp 8, 272-284."
    ),
    "Freedman and Lane 1983": (
        "Freedman D, Lane D (1983). A nonstochastic interpretation of reported significance "
        "levels. J Bus Econ Stat 1, 292-298."
    ),
    "Gramfort et al. 2013": (
        "Gramfort A, Luessi M, Larson E, et al. (2013). MEG and EEG data analysis with MNE-Python. "
        "Front Neurosci 7, 267."
    ),
    "Ji et al. 2017": (
        "Ji C, van de Gronde JJ, Maurits NM, Roerdink JBTM (2017). Visualizing and exploring "
        "dynamic multichannel EEG coherence networks. Eurographics Workshop on Visual Computing "
        "for Biology and Medicine."
    ),
    "Ji et al. 2018": (
        "Ji C, Maurits NM, Roerdink JBTM (2018). Data-driven visualization of multichannel EEG "
        "coherence networks based on community structure analysis. Appl Netw Sci 3, 41."
    ),
    "Johansen 1980": (
        "Johansen S (1980). The Welch-James approximation to the distribution of the residual sum "
        "of squares in a weighted linear regression. Biometrika 67, 85-92."
    ),
    "Latora and Marchiori 2001": (
        "Latora V, Marchiori M (2001). Efficient behavior of small-world networks. Phys Rev Lett "
        "87, 198701."
    ),
    "Maris and Oostenveld 2007": (
        "Maris E, Oostenveld R (2007). Nonparametric statistical testing of EEG- and MEG-data. "
        "J Neurosci Methods 164, 177-190."
    ),
    "McArdle and Anderson 2001": (
        "McArdle BH, Anderson MJ (2001). Fitting multivariate models to community data: a comment "
        "on distance-based redundancy analysis. Ecology 82, 290-297."
    ),
    "Meila 2007": (
        "Meilă M (2007). Comparing clusterings: an information based distance. J Multivar Anal 98, "
        "873-895."
    ),
    "Onnela et al. 2005": (
        "Onnela JP, Saramäki J, Kertész J, Kaski K (2005). Intensity and coherence of motifs in "
        "weighted complex networks. Phys Rev E 71, 065103."
    ),
    "Pascual-Marqui 2007": (
        "Pascual-Marqui RD (2007). Discrete, 3D distributed, linear imaging methods of electric "
        "neuronal activity. Part 1: exact, zero error localization. arXiv:0710.3341."
    ),
    "Perrin et al. 1989": (
        "Perrin F, Pernier J, Bertrand O, Echallier JF (1989). Spherical splines for scalp "
        "potential and current density mapping. Electroencephalogr Clin Neurophysiol 72, 184-187."
    ),
    "Somers et al. 2018": (
        "Somers B, Francart T, Bertrand A (2018). A generic EEG artifact removal algorithm based "
        "on the multi-channel Wiener filter. J Neural Eng 15, 036007."
    ),
    "ten Caat et al. 2007": (
        "ten Caat M, Maurits NM, Roerdink JBTM (2007). Watershed-based visualization of "
        "high-density EEG coherence. International Symposium on Mathematical Morphology."
    ),
    "ten Caat et al. 2008": (
        "ten Caat M, Maurits NM, Roerdink JBTM (2008). Data-driven visualization and group "
        "analysis of multichannel EEG coherence with functional units. IEEE Trans Vis Comput Graph "
        "14, 756-771."
    ),
    "Traag et al. 2019": (
        "Traag VA, Waltman L, van Eck NJ (2019). From Louvain to Leiden: guaranteeing "
        "well-connected communities. Sci Rep 9, 5233."
    ),
    "Welch 1951": (
        "Welch BL (1951). On the comparison of several mean values: an alternative approach. "
        "Biometrika 38, 330-336."
    ),
    "Westfall and Young 1993": (
        "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing: Examples and Methods for "
        "p-Value Adjustment. Wiley, New York."
    ),
    "Winkler et al. 2014": (
        "Winkler AM, Ridgway GR, Webster MA, Smith SM, Nichols TE (2014). Permutation inference "
        "for the general linear model. NeuroImage 92, 381-397."
    ),
    "Yao 2001": (
        "Yao D (2001). A method to standardize a reference of scalp EEG recordings to a point at "
        "infinity. Physiol Meas 22, 693-711."
    ),
    "Zalesky et al. 2010": (
        "Zalesky A, Fornito A, Bullmore ET (2010). Network-based statistic: identifying "
        "differences in brain networks. NeuroImage 53, 1197-1207."
    ),
}


def cited_in(paragraph: str) -> list[str]:
    """List the works that a methods paragraph cites."""
    return [work for words, work in _WORKS.items() if words in paragraph]
