// What the cascades are given. `arrays.py` reads these declarations, so each field needs a line of its own.
// The nodes are numbered in the order of elimination.

typedef struct {
    int64_t n_nodes;
    int64_t n_links;
    const int32_t *start;
    const int32_t *end;
    const double *strength;
    const double *shift;
    const double *level;            // the |flow| above which each link trips
    const int32_t *cell;            // where in the factor each link stands
    const int32_t *column_starts;   // the factor below its diagonal, by columns
    const int32_t *rows;
    const int32_t *row_starts;      // the same by rows
    const int32_t *row_cells;
    const int32_t *row_columns;
    double ground;                  // the strength that ties one node of each island to the ground
    double tolerance;               // of the balance at each node
} Mesh;

typedef struct {
    const double *supply;
    const double *demand;
    const double *headroom;
    int64_t n_sets;
    const int64_t *set_starts;
    const int32_t *links;           // those that fail first
    int8_t *ending;                 // by set
    double *first_lost;
    double *last_lost;
    double *numbers;                // room for a factor, and seven numbers for each node
    int32_t *island;
    bool *is_out;
} Sets;
