/* The syntax of a tile. Each routine takes what to write or price, and gives what was coded. */
#pragma once
#include "entropy/levels.h"

/* quadtree.c: what the quadtree codings share. */
bool code_split(Coder *c, const Neighbours *s, bool split);
int code_kind(Coder *c, const Neighbours *s, int most, int kind);
void code_superblock(Coder *c, const Tile *tile, Node superblock);
void code_tile(Coder *c, const Tile *tile);

/* hybrid.c */
void code_prediction(Coder *c, const Neighbours *s, Range *r);
int code_cfl(Coder *c, const Neighbours *s, const Range *r, int component);
void code_hybrid_range(Coder *c, const Neighbours *s, Range *r);

/* maps_alone.c */
void code_maps_alone_range(Coder *c, const Neighbours *s, Range *r);

/* fractal.c */
void code_domain(Coder *c, const Neighbours *s, Range *r);
/* For each component, the mean of the samples to the left and above as the levels suggest them. */
typedef struct {
    int sides[2][2];
} Beside;
Beside beside_of(const Tables *tables, const Neighbours *s);
/* `levels` are the range's own, for each component. */
void code_means(Coder *c, const Neighbours *s, const Beside *beside, Range *r,
                const int16_t *const levels[2], int stride);
void code_fractal_range(Coder *c, const Neighbours *s, Range *r);

/* residual.c. A component is one of the planes of a tree. */
bool code_has_levels(Coder *c, const Neighbours *s, const Range *r, int component, bool has_levels);
int code_transform(Coder *c, const Neighbours *s, const Range *r);
/* `first` is the levels of component 0. */
Scan start_scan(Model *m, const Neighbours *s, const Range *r, int component, const int16_t *first,
                int stride);
void code_residual(Coder *c, const Neighbours *s, Range *r);
