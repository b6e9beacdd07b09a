#include "files/recording/matlab_file.h"

#include "util/error.h"
#include <limits.h>
#include <stdio.h>
#include <string.h>

enum {
    MAX_VARIABLES = 4096,
    MAX_ARRAYS = 4096,
    MAX_RANK = 8,
    MAX_NESTING = 4,
};

static bool is_numeric(const matvar_t *variable)
{
    return variable->class_type >= MAT_C_DOUBLE && variable->class_type <= MAT_C_UINT64;
}

/* At most `limit`. */
static size_t count_elements(const matvar_t *variable, size_t limit)
{
    size_t count = variable->dims != NULL;
    for (int axis = 0; count && axis < variable->rank; axis++)
        count = variable->dims[axis] > limit / count ? limit : count * variable->dims[axis];
    return count;
}

static void add_array(gen2_matlab_file *file, matvar_t *variable, const char *name)
{
    if (variable->rank < 2 || variable->rank > MAX_RANK || !count_elements(variable, 1))
        return;
    const size_t *lengths = variable->dims;
    int time = 0, across = -1;
    for (int axis = 1; axis < variable->rank; axis++)
        time = lengths[axis] > lengths[time] ? axis : time;
    for (int axis = 0; axis < variable->rank; axis++) {
        if (axis != time && lengths[axis] > 1 && across >= 0)
            return;
        across = axis != time && lengths[axis] > 1 ? axis : across;
    }
    across = across < 0 ? !time : across;
    gen2_matlab_array *array = &file->arrays[file->array_count++];
    *array = (gen2_matlab_array){"", variable, lengths[time], lengths[across], time, across};
    snprintf(array->name, sizeof array->name, "%s", name);
}

static void gather(gen2_matlab_file *file, matvar_t *variable, const char *name, int depth)
{
    if (!variable || depth > MAX_NESTING || file->array_count == MAX_ARRAYS)
        return;
    /* libmatio 1.5.23 misreads the class names that Python's hdf5storage writes, but HDF5 can give
     * any numbers as doubles. */
    if (variable->class_type == MAT_C_EMPTY &&
        file->matio.GetVersion(file->handle) == MAT_FT_MAT73) {
        variable->class_type = MAT_C_DOUBLE;
        variable->data_type = MAT_T_DOUBLE;
        variable->data_size = sizeof(double);
    }
    if (is_numeric(variable))
        add_array(file, variable, name);
    bool is_struct = variable->class_type == MAT_C_STRUCT,
         is_cell = variable->class_type == MAT_C_CELL;
    size_t count =
        (is_struct || is_cell) && variable->data ? count_elements(variable, MAX_ARRAYS) : 0;
    unsigned fields = is_struct ? file->matio.VarGetNumberOfFields(variable) : 0;
    char *const *field_names = fields ? file->matio.VarGetStructFieldnames(variable) : NULL;
    for (size_t i = 0; i < count; i++) {
        char inner[GEN2_MATLAB_MAX_NAME], index[24] = "";
        if (is_cell || count > 1)
            snprintf(index, sizeof index, is_cell ? "{%zu}" : "(%zu)", i + 1);
        snprintf(inner, sizeof inner, "%s%s", name, index);
        if (is_cell)
            gather(file, file->matio.VarGetCell(variable, (int)i), inner, depth + 1);
        for (unsigned field = 0; field_names && field < fields; field++) {
            snprintf(inner, sizeof inner, "%s%s.%s", name, index,
                     field_names[field] ? field_names[field] : "");
            gather(file, file->matio.VarGetStructFieldByIndex(variable, field, i), inner,
                   depth + 1);
        }
    }
}

static gen2_status refuse(const char *fault, gen2_error *error)
{
    return GEN2_FAIL(
        error, GEN2_ERR_INPUT,
        "the MATLAB file is cut off, damaged, or in a form that libmatio cannot read%s%s",
        fault ? ": " : "", fault ? fault : "");
}

gen2_status gen2_matlab_open(gen2_matlab_file *file, const char *path, gen2_error *error)
{
    *file = (gen2_matlab_file){0};
    if (gen2_matio_api_load(&file->matio, error) != GEN2_OK ||
        !(file->arrays = gen2_allocate(MAX_ARRAYS, sizeof *file->arrays, error)))
        return error->status;
    file->handle = file->matio.Open(path, MAT_ACC_RDONLY);
    matvar_t *variable;
    for (size_t i = 0; file->handle && i < MAX_VARIABLES &&
                       (variable = file->matio.VarReadNextInfo(file->handle));
         i++) {
        /* MATLAB keeps its objects' insides in an array without a name. */
        if (variable->name && *variable->name)
            gather(file, variable, variable->name, 0);
    }
    const char *fault = gen2_matio_take_fault();
    return !file->handle || (!file->array_count && fault) ? refuse(fault, error) : GEN2_OK;
}

/* From the last, since each double covers narrower numbers that lie after it. */
static void widen(enum matio_classes class, double *values, size_t count)
{
#define WIDEN(name, type)                                                                          \
    case name:                                                                                     \
        for (type number; count-- > 0; values[count] = (double)number)                             \
            memcpy(&number, (char *)values + count * sizeof number, sizeof number);                \
        break;
    switch (class) {
        WIDEN(MAT_C_SINGLE, float)
        WIDEN(MAT_C_INT8, int8_t)
        WIDEN(MAT_C_UINT8, uint8_t)
        WIDEN(MAT_C_INT16, int16_t)
        WIDEN(MAT_C_UINT16, uint16_t)
        WIDEN(MAT_C_INT32, int32_t)
        WIDEN(MAT_C_UINT32, uint32_t)
        WIDEN(MAT_C_INT64, int64_t)
        WIDEN(MAT_C_UINT64, uint64_t)
    default:
        break;
    }
}

/* Linear reads of version 7.3 are slow, and libmatio 1.5.23 ignores where a slab of an earlier
 * version starts if it spans the first axis. */
static int read_stored(gen2_matlab_file *file, const gen2_matlab_array *array, int column,
                       int first_row, int rows, void *data)
{
    if (file->matio.GetVersion(file->handle) != MAT_FT_MAT73) {
        bool by_columns = array->time_axis < array->column_axis;
        int step = by_columns ? 1 : (int)array->columns;
        int first = by_columns ? column * (int)array->rows + first_row : first_row * step + column;
        return file->matio.VarReadDataLinear(file->handle, array->variable, data, first, step,
                                             rows);
    }
    int start[MAX_RANK] = {0}, stride[MAX_RANK], edge[MAX_RANK];
    for (int axis = 0; axis < MAX_RANK; axis++)
        stride[axis] = edge[axis] = 1;
    start[array->column_axis] = column;
    start[array->time_axis] = first_row;
    edge[array->time_axis] = rows;
    return file->matio.VarReadData(file->handle, array->variable, data, start, stride, edge);
}

gen2_status gen2_matlab_read(gen2_matlab_file *file, const gen2_matlab_array *array, size_t column,
                             size_t first_row, size_t rows, double *real, double *imaginary,
                             gen2_error *error)
{
    if (array->rows > INT_MAX / array->columns)
        return GEN2_FAIL(error, GEN2_ERR_INPUT, "%s has over %d elements, which is the limit",
                         array->name, INT_MAX);
    const matvar_t *variable = array->variable;
    mat_complex_split_t parts = {real, imaginary};
    gen2_matio_take_fault();
    int result = read_stored(file, array, (int)column, (int)first_row, (int)rows,
                             variable->isComplex ? (void *)&parts : real);
    const char *fault = gen2_matio_take_fault();
    if (result != 0 || fault)
        return refuse(fault, error);
    widen(variable->class_type, real, rows);
    if (variable->isComplex)
        widen(variable->class_type, imaginary, rows);
    return GEN2_OK;
}
