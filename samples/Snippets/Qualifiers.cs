using Phased;

namespace Snippets.Qualifiers;

public sealed record Login(string User);

public sealed class RoleAttribute(string name) : QualifierAttribute
{
    public string Name { get; } = name;

    [NonBinding]
    public string? Note { get; set; }
}

[AttributeUsage(AttributeTargets.Parameter, AllowMultiple = true)]
public sealed class TagAttribute(string name) : QualifierAttribute
{
    public string Name { get; } = name;
}

public sealed class Logins([Role("admin")] IEvent<Login> admins, IEvent<Login> anyone)
{
    public void AsAdmin(string user) => admins.Fire(new Login(user));

    public void As(string role, string user) => anyone.Select(new RoleAttribute(role)).Fire(new Login(user));
}

public sealed class Security(ILogger<Security> logger)
{
    public void OnAdmin([Observes, Role("admin")] Login e) => logger.LogWarning("{User} is an administrator", e.User);
}

public static class Endpoints
{
    public static void Map(WebApplication app)
    {
        app.MapPost("/admin/login", (Login login, [Role("admin")] IEvent<Login> logins) => logins.Fire(login));
    }
}
