/* An audit's findings, for people or as JSON Lines. */
#ifndef GEN2_APPS_AUDIT_REPORT_H
#define GEN2_APPS_AUDIT_REPORT_H

#include "auth/study/audit.h"

void app_print_audit(const gen2_transcript *transcript, const gen2_finding *findings, bool json);

#endif
