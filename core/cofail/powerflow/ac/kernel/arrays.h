// What the kernel is given. `arrays.py` reads these declarations, so each field needs a line of its own.
// All values are per unit. A node is a bus, or the output of a regulator that holds another bus.

typedef struct {
    int64_t n_buses;
    int64_t n_nodes;
    const int32_t *order;         // the node at each place of the elimination
    const int32_t *place;
    const int32_t *starts;        // the rows of the factors, by place
    const int32_t *columns;
    const int32_t *diagonals;     // where in `columns` each row has its diagonal
    const int32_t *upper_starts;
    const int32_t *alike;         // how many rows from this one on have the same columns after their diagonals
    const int32_t *feeds;         // by bus: the node of the regulator that it feeds, or -1
    const int32_t *held_by;       // by bus: the node of the regulator that holds it, or -1
    const int32_t *held;          // the bus that each such node holds
    int64_t longest_row;
} Pattern;

typedef struct {
    const int64_t *starts;        // the admittance matrix, by rows
    const int32_t *columns;
    const Complex *values;
    int64_t n_links;
    const int32_t *sequence;      // each link, its start and its end, in the order of the buses
    const int64_t *start;
    const int64_t *end;
    const Complex *terms;         // what each link adds to the matrix, in four rows
    const int64_t *entries;       // and where
    const Complex *voltage;       // the start, by bus
    const int8_t *state;
} Circuit;

typedef struct {
    int64_t n;
    const int64_t *links;
    const int64_t *start;
    const int64_t *end;
    const double *strength;
    const double *offset;
    const double *least;
    const double *most;
    const double *loss_share;
} Droops;

typedef struct {
    const Complex *power;
    const bool *reference;
    const bool *dead;
    const int64_t *island;
    int64_t n_islands;
    int64_t n_regulators;
    const int64_t *buses;
    const int64_t *held;
    const double *setpoint;
    const double *least;
    const double *most;
    int64_t pins;
    int64_t n_pools;
    int64_t n_pooled;
    const int64_t *pool_regulators;
    const int64_t *pool_starts;
    const int64_t *pool_buses;
    const double *keys;
    const double *bounds;
    int64_t n_loads;
    const int64_t *load_buses;
    const Complex *load_parts;
    const double *headroom;       // null where the reference covers the losses alone
    const double *output;
    const double *total_headroom;
    const double *total_output;
} Schedule;

// A case with no flow above `ceiling`, and no voltage outside `low` and `high`, holds no finding.
typedef struct {
    const float *ceiling;
    const float *low;
    const float *high;
} Limits;

// The solution with one member out.
typedef struct {
    const float *change;          // each voltage over that of the start, less 1: the real part, then the imaginary part
    const int8_t *state;
    const Limits *limits;
} Single;

typedef struct {
    int64_t n;
    const int64_t *link_starts;
    const int64_t *links;
    int64_t most_links;
    const Schedule *const *schedules;
    const int64_t *schedule;
    const Single *const *singles;
    const int64_t *members;       // two positions in `singles` for each case, or -1 to start from the base case
    const int64_t *island;        // the one island that differs from the members' own solutions, or -1 for any
    const bool *is_wanted;        // whether to give the solution even if it is within the limits
    const Limits *limits;         // null if every solution is wanted
    const double *weights;        // by side, by what is limited, and by link; null where the larger MVA counts
    const float *bounds;          // six for each link of the sequence, as `Kernel.ratings` explains
    double tolerance;
} Cases;

typedef struct {
    int8_t *endings;
    int64_t *steps;
    int64_t capacity;
    int64_t n_rows;
    int64_t *cases;
    Complex *voltage;
    int8_t *state;
} Results;
