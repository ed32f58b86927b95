import { html } from './html';

export const STYLE = html`<style>
  body {
    max-width: 56rem;
    margin: 2.5rem auto;
    padding: 0 1.25rem;
    color: #1f2933;
    background: #fff;
    font:
      15px/1.5 system-ui,
      sans-serif;
  }
  h1 {
    margin: 0;
    font-size: 1.6rem;
  }
  h2 {
    margin: 2.5rem 0 0.5rem;
    font-size: 1.15rem;
    break-after: avoid;
  }
  p {
    margin: 0.5rem 0;
    overflow-wrap: anywhere;
  }
  .note,
  figcaption,
  dt,
  th {
    color: #52606d;
    font-size: 0.85rem;
    font-weight: normal;
  }
  .warning {
    padding: 0.5rem 0.9rem;
    border-left: 4px solid #b44d12;
    background: #fff6ed;
  }
  .warning ul {
    margin: 0;
    padding-left: 1.1rem;
  }
  div.warning,
  body > .note:last-child {
    margin-top: 1.25rem;
  }
  dl,
  .pair {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(8.5rem, 1fr));
    gap: 0.75rem;
    margin: 1.5rem 0;
  }
  dl div {
    padding: 0.6rem 0.9rem;
    border: 1px solid #d9e0e6;
    border-radius: 6px;
  }
  dd {
    margin: 0;
    font-size: 1.5rem;
    font-weight: 600;
  }
  dl:not(:has(div)) {
    display: none;
  }
  .pair {
    grid-template-columns: repeat(auto-fit, minmax(16rem, 1fr));
    gap: 0 2rem;
    margin: 0;
  }
  figure {
    margin: 0.75rem 0;
  }
  figure,
  tr,
  .pair section {
    break-inside: avoid;
  }
  svg {
    display: block;
    width: 100%;
    margin-top: 0.3rem;
    fill: #4c7fb0;
  }
  svg.alerts {
    fill: #c9702f;
  }
  svg.strip {
    min-width: 5rem;
    margin: 0;
    fill: #3f8f6b;
  }
  svg.bad {
    fill: #b44d12;
  }
  svg .short {
    opacity: 0.45;
  }
  svg .rest {
    fill: #e4e9ee;
  }
  svg text {
    fill: #52606d;
    font-size: 11px;
  }
  svg line {
    stroke: #9aa5b1;
  }
  table {
    width: 100%;
    margin: 0.5rem 0;
    border-collapse: collapse;
    font-variant-numeric: tabular-nums;
  }
  th,
  td {
    padding: 0.3rem 0 0.3rem 0.75rem;
    border-bottom: 1px solid #e4e9ee;
    text-align: right;
  }
  th:first-child,
  td:first-child {
    padding-left: 0;
    text-align: left;
    overflow-wrap: anywhere;
  }
  .text th,
  .text td {
    text-align: left;
    vertical-align: top;
    overflow-wrap: anywhere;
  }
  .text td:first-child {
    width: 11em;
  }
  .text th:nth-child(3) {
    width: 34%;
  }
  .text th {
    min-width: 5em;
  }
  td p {
    margin: 0;
  }
  li {
    margin: 0.3rem 0;
  }
  h1,
  h2,
  li {
    overflow-wrap: anywhere;
  }
  td:has(svg) {
    width: 35%;
  }
  .level {
    white-space: nowrap;
    font-size: 0.85rem;
    font-weight: 600;
    color: #52606d;
  }
  .critical {
    color: #8a041a;
  }
  .high {
    color: #ba2525;
  }
  .medium {
    color: #8d5b0c;
  }
  @media (max-width: 30rem) {
    body {
      font-size: 13px;
    }
    .note,
    .level,
    figcaption,
    th {
      font-size: 12px;
    }
    th,
    td {
      padding-left: 0.4rem;
    }
    .text td:first-child {
      width: 6.5em;
    }
  }
  @media print {
    body {
      margin: 0;
      padding: 0;
      font-size: 11px;
      line-height: 1.3;
      print-color-adjust: exact;
    }
    dl div {
      padding: 0.3rem 0.5rem;
    }
    dt {
      font-size: 11px;
    }
    dd {
      font-size: 1.2rem;
    }
    .pair {
      grid-template-columns: repeat(auto-fit, minmax(12rem, 1fr));
      gap: 0 1rem;
    }
    h2 {
      margin: 0.8rem 0 0.25rem;
      font-size: 0.9rem;
    }
    dl {
      grid-template-columns: repeat(auto-fit, minmax(7rem, 1fr));
      gap: 0.4rem;
      margin: 0.75rem 0;
    }
    th,
    td {
      padding-block: 0.12rem;
    }
    .note,
    .level,
    figcaption,
    th {
      font-size: 10px;
    }
  }
</style>`;
