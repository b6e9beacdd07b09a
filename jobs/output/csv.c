/* Events as CSV. The fields without a column of their own share the last, as key=value. */
#include "jobs/output/shown.h"

#include <string.h>
#include <time.h>

static const char *const RECORDING_COLUMNS[] = {
    "t",         "from",        "type",    "crc",         "epc",     "rssi_db",
    "phase_deg", "snr_db",      "blf_hz",  "coding",      "tari_us", "t1_us",
    "t2_us",     "duration_us", "freq_hz", "out_of_spec", "bits",    NULL,
};
static const char *const RADIO_COLUMNS[] = {
    "t",      "time",     "from",        "type",        "crc",       "epc",
    "tid",    "ok",       "data",        "rssi_db",     "phase_deg", "freq_hz",
    "snr_db", "rssi2_db", "phase2_deg",  "blf_hz",      "coding",    "tari_us",
    "t1_us",  "t2_us",    "duration_us", "out_of_spec", "bits",      NULL,
};

typedef struct csv_row {
    gen2_line line;
    const char *const *columns, *column;
    bool marks_digits, has_details;
} csv_row;

static const char *const *columns_of(const gen2_job *job)
{
    return job->rig ? RADIO_COLUMNS : RECORDING_COLUMNS;
}

static bool is_among(const char *key, const char *const *keys)
{
    while (*keys && strcmp(key, *keys) != 0)
        keys++;
    return *keys;
}

static void put_cell(void *context, const gen2_field *field)
{
    static const char *const HEX[] = {"epc", "tid", "data", NULL};
    csv_row *row = context;
    if (!gen2_field_has_value(field) || strcmp(field->key, row->column) != 0)
        return;
    if (row->marks_digits && field->kind == GEN2_FIELD_TEXT && *field->text)
        gen2_line_text(&row->line, is_among(field->key, HEX)    ? "0x"
                                   : strcmp(field->key, "bits") ? ""
                                                                : "0b");
    gen2_put_field(&row->line, field, gen2_line_csv_cell);
}

static void put_detail(void *context, const gen2_field *field)
{
    csv_row *row = context;
    if (!gen2_field_has_value(field) || is_among(field->key, row->columns))
        return;
    gen2_line_char(&row->line, row->has_details ? ' ' : '"');
    gen2_line_text(&row->line, field->key);
    gen2_line_char(&row->line, '=');
    gen2_put_field(&row->line, field, gen2_line_csv_quoted);
    row->has_details = true;
}

void gen2_job_clock_text(gen2_job *job, double t, char text[GEN2_CLOCK_TEXT_SIZE])
{
    /* The first event is shown as it happens, whatever time the radio took to start. */
    struct timespec now;
    if (job->epoch_s == 0 && clock_gettime(CLOCK_REALTIME, &now) == 0)
        job->epoch_s = (double)now.tv_sec + (double)now.tv_nsec / 1e9 - t;
    long long micros = llround((job->epoch_s + t) * 1e6);
    time_t seconds = (time_t)(micros / 1000000);
    struct tm utc;
    size_t length =
        strftime(text, GEN2_CLOCK_TEXT_SIZE, "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &utc));
    snprintf(text + length, GEN2_CLOCK_TEXT_SIZE - length, ".%06lldZ", micros % 1000000);
}

void gen2_print_csv_row(gen2_job *job, const gen2_shown *shown)
{
    csv_row row = {.line.out = job->out,
                   .columns = columns_of(job),
                   .marks_digits = job->observer.style == GEN2_STYLE_SPREADSHEET};
    for (const char *const *column = row.columns; (row.column = *column); column++) {
        if (strcmp(row.column, "time") == 0) {
            char text[GEN2_CLOCK_TEXT_SIZE];
            gen2_job_clock_text(job, shown->event->t, text);
            gen2_line_text(&row.line, text);
        } else {
            gen2_shown_fields(shown, put_cell, &row);
        }
        gen2_line_char(&row.line, ',');
    }
    gen2_shown_fields(shown, put_detail, &row);
    gen2_line_text(&row.line, row.has_details ? "\"\n" : "\n");
    gen2_line_flush(&row.line);
}

void gen2_job_begin_events(gen2_job *job)
{
    if (job->observer.style < GEN2_STYLE_CSV)
        return;
    job->live |= job->rig != NULL; /* a log is read while it grows */
    for (const char *const *column = columns_of(job); *column; column++)
        fprintf(job->out, "%s,", *column);
    fputs("details\n", job->out);
}
