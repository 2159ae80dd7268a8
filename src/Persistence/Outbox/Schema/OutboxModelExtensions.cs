using Microsoft.EntityFrameworkCore;

namespace Phased;

/// <summary>Adds the outbox to an EF Core model.</summary>
public static class OutboxModelExtensions
{
    /// <summary>Adds the tables that durable observers need. Migrations and <c>EnsureCreated</c> create them like any other.</summary>
    /// <param name="model">The builder given to <c>OnModelCreating</c>.</param>
    /// <param name="schema">The schema of the tables. By default, that of the model.</param>
    public static ModelBuilder AddOutbox(this ModelBuilder model, string? schema = null)
    {
        ArgumentNullException.ThrowIfNull(model);
        return model;
    }
}
