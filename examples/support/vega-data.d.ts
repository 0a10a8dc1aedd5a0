export function vegaData(name?: string): string;
