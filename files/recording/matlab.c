/* Finds the samples among a MAT-file's variables, with their times or their rate, and copies them
 * into a table. */
#include "files/recording/child.h"
#include "files/recording/choice.h"
#include "files/recording/matlab_file.h"
#include "files/recording/matlab_header.h"
#include "files/recording/table.h"
#include "util/error.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    /* The shortest command takes more. */
    MIN_ROWS = 64,
    /* Times, I and Q. */
    MAX_PARTS = 3,
    SLAB_VALUES = 1 << 21,
    /* Before version 7.3, each read of a compressed array unpacks it from its start. */
    MAX_COMPRESSED_SLABS = 8,
    /* Reading that takes longer, or goes slower, is caught in a loop. */
    LEAST_CPU_LIMIT_S = 30,
    LEAST_BYTES_A_SECOND = 20000,
};

/* Some columns of an array. */
typedef struct part {
    const gen2_matlab_array *array;
    size_t first_column, columns;
    bool is_clock;
} part;

typedef struct reader {
    const char *path;
    gen2_layout layout; /* a copy, since a child process fills it in */
    gen2_recording_config config;
    gen2_matlab_file file;
    part parts[MAX_PARTS];
    size_t part_count;
    gen2_table table;
} reader;

static const char *last_name(const gen2_matlab_array *array)
{
    const char *dot = strrchr(array->name, '.');
    return dot ? dot + 1 : array->name;
}

static bool are_siblings(const gen2_matlab_array *a, const gen2_matlab_array *b)
{
    size_t length = (size_t)(last_name(a) - a->name);
    return last_name(b) == b->name + length && strncmp(a->name, b->name, length) == 0;
}

static gen2_role role_of(const gen2_matlab_array *array)
{
    gen2_heading heading = {0};
    gen2_heading_take(&heading, last_name(array));
    return heading.role;
}

static bool is_real_vector(const gen2_matlab_array *array)
{
    return array->columns == 1 && !array->variable->isComplex;
}

/* The one real vector beside `array` that is as long and has this role, or NULL. */
static const gen2_matlab_array *find_sibling(const gen2_matlab_file *file,
                                             const gen2_matlab_array *array, gen2_role role)
{
    const gen2_matlab_array *found = NULL;
    for (const gen2_matlab_array *other = file->arrays; other < file->arrays + file->array_count;
         other++) {
        if (other == array || other->rows != array->rows || !is_real_vector(other) ||
            !are_siblings(array, other) || role_of(other) != role)
            continue;
        if (found)
            return NULL;
        found = other;
    }
    return found;
}

/* Q for I, and the phase for a magnitude. */
static const gen2_matlab_array *find_partner(const gen2_matlab_file *file,
                                             const gen2_matlab_array *array)
{
    gen2_role role = is_real_vector(array) ? role_of(array) : GEN2_ROLE_UNKNOWN;
    if (role != GEN2_ROLE_I && role != GEN2_ROLE_MAGNITUDE)
        return NULL;
    return find_sibling(file, array, role == GEN2_ROLE_I ? GEN2_ROLE_Q : GEN2_ROLE_PHASE);
}

static bool only_accompanies(const gen2_matlab_file *file, const gen2_matlab_array *array)
{
    gen2_role role = is_real_vector(array) ? role_of(array) : GEN2_ROLE_UNKNOWN;
    return role == GEN2_ROLE_TIME || role == GEN2_ROLE_INDEX ||
           (role == GEN2_ROLE_Q && find_sibling(file, array, GEN2_ROLE_I)) ||
           (role == GEN2_ROLE_PHASE && find_sibling(file, array, GEN2_ROLE_MAGNITUDE));
}

static const gen2_matlab_array *choose_array(const gen2_matlab_file *file, const char *wanted,
                                             gen2_layout *layout, gen2_error *error)
{
    gen2_choice choice = {.wanted = wanted};
    const gen2_matlab_array *best = NULL;
    for (const gen2_matlab_array *array = file->arrays; array < file->arrays + file->array_count;
         array++)
        if (array->rows >= MIN_ROWS && (wanted || !only_accompanies(file, array)) &&
            gen2_choice_offer(&choice, array->name, array->rows))
            best = array;
    return gen2_choice_settle(&choice, "arrays of samples", layout, error) == GEN2_OK ? best : NULL;
}

/* "x", or "a,b" for I and Q. */
static gen2_status choose_parts(reader *self, const char *wanted, gen2_layout *layout,
                                gen2_error *error)
{
    const char *comma = wanted ? strchr(wanted, ',') : NULL;
    char first_name[GEN2_MATLAB_MAX_NAME];
    snprintf(first_name, sizeof first_name, "%.*s", comma ? (int)(comma - wanted) : 0,
             comma ? wanted : "");
    const gen2_matlab_array *first =
        choose_array(&self->file, comma ? first_name : wanted, layout, error);
    const gen2_matlab_array *second = !first  ? NULL
                                      : comma ? choose_array(&self->file, comma + 1, layout, error)
                                              : find_partner(&self->file, first);
    if (!first || (comma && !second))
        return error->status;
    if (second &&
        (first->rows != second->rows || !is_real_vector(first) || !is_real_vector(second)))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s and %s are not real vectors of one length",
                         first->name, second->name);
    const gen2_matlab_array *clock = find_sibling(&self->file, first, GEN2_ROLE_TIME);
    if (clock)
        self->parts[self->part_count++] = (part){clock, 0, 1, true};
    self->parts[self->part_count++] = (part){first, 0, first->columns, false};
    if (second)
        self->parts[self->part_count++] = (part){second, 0, 1, false};
    return GEN2_OK;
}

static part *first_signal(reader *self)
{
    return &self->parts[self->parts[0].is_clock];
}

/* Of complex columns, or more real ones than a table holds, only the chosen one is copied. */
static gen2_status narrow(part *signal, gen2_layout *layout, gen2_recording_config *config,
                          gen2_error *error)
{
    if (!signal->array->variable->isComplex && signal->columns < GEN2_MAX_TABLE_COLUMNS)
        return GEN2_OK;
    if (gen2_layout_choose_channel(layout, signal->columns, config, error) != GEN2_OK)
        return error->status;
    signal->first_column = layout->column;
    signal->columns = 1;
    config->channel = config->channels = 0;
    return GEN2_OK;
}

static void name_columns(reader *self)
{
    gen2_table *table = &self->table;
    for (const part *each = self->parts; each < self->parts + self->part_count; each++) {
        gen2_heading *heading = &table->headings[table->columns];
        table->columns += each->array->variable->isComplex ? 2 : (unsigned)each->columns;
        if (each->array->variable->isComplex) {
            heading[0].role = GEN2_ROLE_I;
            heading[1].role = GEN2_ROLE_Q;
        } else if (each->columns == 1) {
            gen2_heading_take(heading, last_name(each->array));
        }
    }
}

/* A setting beside the samples wins over one elsewhere, and then a plain name over a vague one. */
static void take_rate(reader *self, gen2_layout *layout)
{
    gen2_matlab_file *file = &self->file;
    int best_rank = -1;
    for (const gen2_matlab_array *array = file->arrays; array < file->arrays + file->array_count;
         array++) {
        const char *name = last_name(array);
        double value;
        if (array->rows != 1 || !is_real_vector(array) || gen2_setting_rate(name, 1, "") == 0 ||
            gen2_matlab_read(file, array, 0, 0, 1, &value, NULL, NULL) != GEN2_OK)
            continue;
        double rate_hz = gen2_setting_rate(name, value, "");
        int rank =
            2 * are_siblings(array, first_signal(self)->array) + !gen2_setting_is_vague(name);
        if (rate_hz != 0 && rank > best_rank) {
            best_rank = rank;
            layout->info.rate_hz = rate_hz;
        }
    }
}

/* Integers get a full scale of 1, and unsigned ones their zero at mid-scale, as in other files. */
static void scale(enum matio_classes class, double *values, size_t count)
{
    if (class < MAT_C_INT8)
        return;
    int index = (int)class - MAT_C_INT8;
    double unit = ldexp(2, -(8 << index / 2)), zero = index % 2;
    for (size_t i = 0; i < count; i++)
        values[i] = values[i] * unit - zero;
}

/* The slab holds each of the table's columns whole. */
static gen2_status read_slab(reader *self, size_t first_row, size_t rows, double *slab,
                             gen2_error *error)
{
    for (const part *each = self->parts; each < self->parts + self->part_count; each++) {
        const matvar_t *variable = each->array->variable;
        size_t values = variable->isComplex ? 2 * rows : rows;
        for (size_t i = 0; i < each->columns; i++, slab += values) {
            if (gen2_matlab_read(&self->file, each->array, each->first_column + i, first_row, rows,
                                 slab, slab + rows, error) != GEN2_OK)
                return error->status;
            if (!each->is_clock && !variable->isLogical)
                scale(variable->class_type, slab, values);
        }
    }
    return GEN2_OK;
}

static gen2_status copy_rows(reader *self, gen2_error *error)
{
    gen2_table *table = &self->table;
    const gen2_matlab_array *array = first_signal(self)->array;
    size_t slab_rows = SLAB_VALUES / table->columns;
    if (self->file.matio.GetVersion(self->file.handle) == MAT_FT_MAT5 &&
        array->variable->compression && array->rows / MAX_COMPRESSED_SLABS >= slab_rows)
        slab_rows = array->rows / MAX_COMPRESSED_SLABS + 1;
    double *slab = gen2_allocate(slab_rows, table->columns * sizeof *slab, error);
    gen2_status status = slab ? GEN2_OK : GEN2_ERR_SYSTEM;
    while (status == GEN2_OK && table->rows < array->rows && !table->scratch.failure) {
        size_t rows = gen2_smaller(slab_rows, array->rows - table->rows);
        status = read_slab(self, table->rows, rows, slab, error);
        for (size_t row = 0; status == GEN2_OK && row < rows; row++) {
            double values[GEN2_MAX_TABLE_COLUMNS];
            for (unsigned i = 0; i < table->columns; i++)
                values[i] = slab[i * rows + row];
            gen2_table_add_row(table, values, table->rows + 1);
        }
    }
    free(slab);
    return status;
}

static gen2_status copy_samples(void *state, gen2_error *error)
{
    reader *self = state;
    gen2_layout *layout = &self->layout;
    if (gen2_matlab_open(&self->file, self->path, error) != GEN2_OK ||
        choose_parts(self, self->config.variable, layout, error) != GEN2_OK ||
        narrow(first_signal(self), layout, &self->config, error) != GEN2_OK)
        return error->status;
    name_columns(self);
    const gen2_matlab_array *array = first_signal(self)->array;
    uint64_t limit =
        layout->unpack_limit ? layout->unpack_limit : gen2_unpack_limit(layout->source.size);
    if (array->rows > limit / sizeof(double) / self->table.columns)
        return GEN2_FAIL(error, GEN2_ERR_INPUT,
                         "%s claims %zu rows, which is too many for the file's size", array->name,
                         array->rows);
    take_rate(self, layout);
    if (copy_rows(self, error) != GEN2_OK)
        return error->status;
    return gen2_scratch_flush(&self->table.scratch, error);
}

/* A damaged file can crash libmatio and HDF5, so they run in a child process. */
static gen2_status read_file(const char *path, gen2_layout *layout,
                             const gen2_recording_config *config, gen2_error *error)
{
    if (gen2_matlab_is_cut_off(&layout->source))
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "the MATLAB file is cut off in its last variable");
    reader self = {.path = path, .layout = *layout, .config = *config, .table.line_name = "row"};
    gen2_child child = {
        .work = copy_samples,
        .state = &self,
        .state_size = sizeof self,
        .cpu_limit_s = LEAST_CPU_LIMIT_S + layout->source.size / LEAST_BYTES_A_SECOND,
        .if_it_dies =
            "the MATLAB file is damaged: libmatio crashed, hung or ran out of memory on it",
    };
    gen2_status status = gen2_scratch_open(&self.table.scratch, false, error);
    if (status == GEN2_OK)
        status = gen2_child_run(&child, error);
    if (status == GEN2_OK) {
        *layout = self.layout;
        status = gen2_table_finish(&self.table, layout, &self.config, error);
    }
    gen2_scratch_close(&self.table.scratch);
    return status;
}

gen2_status gen2_read_matlab(gen2_layout *layout, const gen2_recording_config *config,
                             gen2_error *error)
{
    layout->container = "MATLAB";
    /* libmatio opens files only by name. */
    bool on_disk = layout->source.seekable && layout->source.descriptor && !layout->packings &&
                   strcmp(config->path, "-") != 0;
    gen2_scratch copy = {0};
    gen2_status status = on_disk ? GEN2_OK : gen2_scratch_open(&copy, true, error);
    if (status == GEN2_OK && !on_disk)
        status = gen2_scratch_copy(&copy, &layout->source, error);
    if (status == GEN2_OK && !on_disk)
        status = gen2_source_replace(&layout->source, &copy, error);
    if (status == GEN2_OK)
        status = read_file(on_disk ? config->path : copy.path, layout, config, error);
    gen2_scratch_close(&copy);
    return status;
}
