#ifndef INCLUDED_GEN2_API_H
#define INCLUDED_GEN2_API_H

#define GR_GEN2_API __attribute__((visibility("default")))

#endif
