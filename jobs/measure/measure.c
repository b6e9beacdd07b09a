#include "jobs/measure/measure.h"

#include "jobs/output/events.h"
#include "util/atomic_file.h"
#include "util/line.h"
#include <errno.h>
#include <math.h>
#include <string.h>
#include <unistd.h>

void gen2_measure_add_options(gen2_measure *self, gen2_job *job)
{
    gen2_reader_job *reader = &self->reader;
    gen2_reader_job_add_picks(reader, job);
    gen2_rig_add_options(&reader->rig, job, GEN2_RIG_TRANSMITS | GEN2_RIG_READER | GEN2_RIG_RECORD);
    gen2_add_option(job, "plot", GEN2_OPTION_TEXT, &self->plot_path, "FILE",
                    "draw the result into this SVG file");
    gen2_letter_option(job, 'o');
}

bool gen2_measure_lacks_frequency(const gen2_measure *self)
{
    const gen2_rig *rig = &self->reader.rig;
    return gen2_rig_simulated(rig) && rig->radio_config.freq_hz == 0 && rig->plan.choice < 0 &&
           !rig->plan.list;
}

gen2_status gen2_measure_open(gen2_measure *self)
{
    gen2_rig *rig = &self->reader.rig;
    const char *path = self->plot_path;
    gen2_error error;
    if (path && !rig->force && access(path, F_OK) == 0)
        return gen2_job_refuse(rig->job, "%s exists; give --force to overwrite it", path);
    if (path && gen2_check_file_writable(path, &error))
        return gen2_job_report(rig->job, &error);
    gen2_status status = gen2_reader_job_make_filters(&self->reader, &self->filters);
    return status ? status : gen2_rig_open(rig);
}

gen2_status gen2_measure_save_plot(const gen2_measure *self, const gen2_plot *plot)
{
    const gen2_rig *rig = &self->reader.rig;
    if (!self->plot_path)
        return GEN2_OK;
    FILE *file = fopen(self->plot_path, rig->force ? "we" : "wxe");
    if (file) {
        gen2_plot_write(plot, file);
        bool written = !ferror(file);
        if (fclose(file) == 0 && written)
            return GEN2_OK;
    }
    return gen2_job_fail(rig->job, "cannot write %s: %s", self->plot_path, strerror(errno));
}

/* In CSV the time of day stands beside it. */
static bool is_time(const gen2_column *column)
{
    return strcmp(column->key, "t") == 0;
}

void gen2_measure_heading(gen2_job *job, bool with_epc, const gen2_column *columns)
{
    if (job->observer.style < GEN2_STYLE_CSV)
        return;
    fputs(with_epc ? "epc," : "", job->out);
    for (; columns->key; columns++)
        fprintf(job->out, "%s%s%c", columns->key, is_time(columns) ? ",time" : "",
                columns[1].key ? ',' : '\n');
}

static void write_json_row(FILE *out, const char *type, const char *epc, const gen2_column *columns,
                           const double *values)
{
    gen2_json_begin(out, type);
    if (epc)
        gen2_json_text(out, "epc", epc);
    for (; columns->key; columns++, values++) {
        if (columns->decimals >= 0)
            gen2_json_real(out, columns->key, *values, columns->decimals);
        else if (!isnan(*values))
            gen2_json_flag(out, columns->key, *values != 0);
    }
    gen2_json_end(out);
}

static void write_csv_row(gen2_job *job, const char *epc, const gen2_column *columns,
                          const double *values)
{
    gen2_line line;
    gen2_line_begin(&line, job->out);
    if (epc) {
        gen2_line_text(&line, job->observer.style == GEN2_STYLE_SPREADSHEET && *epc ? "0x" : "");
        gen2_line_text(&line, epc);
        gen2_line_char(&line, ',');
    }
    for (; columns->key; columns++, values++) {
        if (isfinite(*values) && columns->decimals >= 0)
            gen2_line_real(&line, *values, columns->decimals);
        else if (isfinite(*values))
            gen2_line_text(&line, *values != 0 ? "true" : "false");
        if (is_time(columns)) {
            char text[GEN2_CLOCK_TEXT_SIZE];
            gen2_job_clock_text(job, *values, text);
            gen2_line_char(&line, ',');
            gen2_line_text(&line, text);
        }
        gen2_line_char(&line, columns[1].key ? ',' : '\n');
    }
    gen2_line_flush(&line);
}

void gen2_measure_row(gen2_job *job, const char *type, const char *epc, const gen2_column *columns,
                      const double *values)
{
    if (job->json)
        write_json_row(job->out, type, epc, columns, values);
    else if (job->observer.style >= GEN2_STYLE_CSV)
        write_csv_row(job, epc, columns, values);
}
