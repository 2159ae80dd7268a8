global using Microsoft.EntityFrameworkCore;
global using Phased;
global using Phased.Injection;
