// One class makes things injectable that are not beans. Their consumers never mention it.
namespace Cookbook.ResourcesClass;

public sealed class Logger(string category, Journal journal)
{
    public void Log(string message) => journal.Write($"{category}: {message}");
}

public sealed class Resources(ShopDb db)
{
    [Producer]
    private readonly DbContext _db = db;

    [Producer]
    public static Logger LoggerFor(InjectionPoint point, Journal journal) => new(point.DeclaringType.FullName!, journal);

    // Every HttpContextAccessor reads the same static value.
    [Producer, RequestScoped]
    public static HttpContext CurrentRequest() => new HttpContextAccessor().HttpContext!;
}

[Dependent]
public sealed class Members(DbContext db, Logger logger)
{
    public void Register(string name)
    {
        db.Add(new Customer { Name = name });
        logger.Log($"saved {db.SaveChanges()} member");
    }
}

[RequestScoped]
public sealed class SignUpPage(Members members, HttpContext http, Logger logger)
{
    public string Submit()
    {
        logger.Log($"serving {http.Request.Path}");
        members.Register(http.Request.Query["name"].ToString());
        return "welcome";
    }
}

public sealed class Demo : Recipe
{
    protected override void Map(WebApplication app) => app.MapGet("/sign-up", (SignUpPage page) => page.Submit());

    protected override Task ShowAsync() => GetAsync("/sign-up?name=Ann");
}
