/* Writes what the doctor measured, found and advises. */
#ifndef GEN2_JOBS_DOCTOR_REPORT_H
#define GEN2_JOBS_DOCTOR_REPORT_H

#include "jobs/doctor/checkup.h"
#include "jobs/rig/rig.h"

typedef struct gen2_doctor_report {
    FILE *out;
    const gen2_rig *rig;
    gen2_checkup checkup;
    gen2_diagnosis diagnosis;
} gen2_doctor_report;

void gen2_doctor_print_json(const gen2_doctor_report *r);
void gen2_doctor_print_text(const gen2_doctor_report *r);
/* One JSON line on the options and the host, for someone who cannot ask. It names no person or
 * machine, but has the device's arguments. */
void gen2_doctor_print_setup(const gen2_doctor_report *r);

#endif
