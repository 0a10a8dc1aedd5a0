module.exports = { ...require('broadside'), ...require('broadside/io') };
