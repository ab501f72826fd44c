#include "streaming/products/page_style.hpp"

#include <fmt/core.h>

#include "src/io/write/markup.hpp"

namespace ashlar {

std::string page_head(std::string_view title) {
  return R"(<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>)" +
         as_markup(title) +
         R"(</title>
<style>
@page { size: A4; margin: 15mm }
html { font: 10pt/1.4 sans-serif; color: #1c1c1c; background: white; print-color-adjust: exact; -webkit-print-color-adjust: exact }
body { max-width: 180mm; margin: 0 auto; padding: 8mm 0; overflow-wrap: anywhere }
body:has(.wide) { max-width: 280mm }
@media print { body { padding: 0 } }
h1 { font-size: 18pt; margin: 0 }
h2 { font-size: 11.5pt; margin: 6mm 0 2mm; border-bottom: 1px solid #888; break-after: avoid }
p, ul { margin: 1.5mm 0 }
table { border-collapse: collapse; width: 100%; font-size: 9pt }
th, td { text-align: left; vertical-align: top; padding: 0.7mm 2mm 0.7mm 0; border-bottom: 1px solid #e2e2e2 }
tr, figure, .together { break-inside: avoid }
.facts th { width: 42mm; font-weight: normal; color: #555 }
.n { text-align: right; white-space: nowrap; font-variant-numeric: tabular-nums }
.hash { font: 7pt/1.9 monospace }
.quiet, figcaption { color: #555; font-size: 8.5pt }
.headline { display: flex; gap: 2mm; margin: 4mm 0 2mm }
.headline div { flex: 1; background: #f1f3f5; padding: 2mm 3mm; font-size: 8.5pt }
.headline b { display: block; font-size: 13pt; white-space: nowrap }
.pair { display: grid; grid-template-columns: 1fr 1fr; gap: 3mm 5mm; align-items: end }
figure { margin: 0 }
figure img, svg { width: 100%; display: block }
.bar { border: solid #222; border-width: 0 1px 2px; height: 3px; margin: 1mm 0 }
.key { display: inline-block; width: 5mm; height: 2.6mm; margin: 0 1.5mm 0 4mm }
.key:first-child { margin-left: 0 }
.failed, .partial { color: #b3141f; font-weight: bold }
.wide td { vertical-align: middle }
.wide img { width: 32mm; display: block }
</style>
</head>
<body>
)";
}

std::string grouped(double number) {
  if (number < 999.5) return fmt::format("{:.3g}", number);
  std::string text = fmt::format("{:.0f}", number);
  for (auto at = std::ssize(text) - 3; at > 0; at -= 3) text.insert(at, ",");
  return text;
}

}  // namespace ashlar
